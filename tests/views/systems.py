"""Models with arrays and ranges whose answers are known, for the tests of their screens."""

import rbb_sym as rbb

# supply[i] is 10 in the hours 0 and 1 of every 4, where it sits on its bound, and else the demand.
STORE = f"""
name = "Store"
[variables]
supply = {{ bounds = [10, 90], size = 200, unit = "kW" }}
share = {{ bounds = [0, 1], size = 6 }}
[parameters]
demand = {{ value = {[[5, 8, 20 + i / 10, 30][i % 4] for i in range(200)]}, unit = "kW" }}
wanted = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
[definitions]
spare = {{ formula = "supply - demand", unit = "kW" }}
[minimize]
cost = "sum(supply) / 1 [kW] + sum(share)"
[constraints]
enough = "supply >= demand"
rating = "0 [kW] <= supply <= 50 [kW]"
shared = "share >= wanted"
"""

# The gain peaks at f = 30 sqrt(1 - 2 z^2) Hz, with 1 / (2 z sqrt(1 - z^2)): 2.5 at z = 0.204310.
MOUNT = """
name = "Mount"
[variables]
z = [0.05, 0.6]
[ranges]
f = { bounds = [1, 200], unit = "Hz" }
[definitions]
gain = "1 / sqrt((1 - (f / 30 [Hz])^2)^2 + (2 * z * f / 30 [Hz])^2)"
[minimize]
loss = "z"
"""
QUIET = MOUNT + '[constraints]\nquiet = "gain <= 2.5"\n'
TRADED = MOUNT + 'peak = "gain"\n'

WAVES = """
[variables]
k = { bounds = [0, 3], size = 3 }
[ranges]
t = [0, 3]
[definitions]
wave = "k * sin([1, 1.2, 1.4] * t)"
[maximize]
height = "sum(k)"
[constraints]
band = "-9 <= wave <= 2"
"""


def written(folder, text):
    (path := folder / "model.toml").write_text(text)
    return str(path)


def solved(folder, text, **options):
    return rbb.solve(written(folder, text), **options)
