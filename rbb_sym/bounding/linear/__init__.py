"""Linear relaxations: planes around each operation, the cuts that they give, and their safe bound."""
