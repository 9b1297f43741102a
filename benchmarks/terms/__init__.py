"""Terms of purchase: small problems against enumeration, gaps on catalogues, and order costs with stock."""
