import sys

from bbcm.cli import main

sys.exit(main())
