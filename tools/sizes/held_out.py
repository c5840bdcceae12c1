def curves(a):
    return []


series = densities = scans = curves
