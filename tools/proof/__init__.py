"""The proof that the ufuncs are within an ulp. docs/proof.md has the argument."""
