"""A first fleet.yaml from a query or a vendor's account, for `heliowatch init`."""
