"""The welded beam as a SymPy script. Run it with Python, or give it to `rbb-sym solve`."""

import sympy as sp

import rbb_sym as rbb

weld, width, length, depth, load = sp.symbols("h b l t load", positive=True)

half_depth_squared = (weld + depth) ** 2 / 4
radius = sp.sqrt(length**2 / 4 + half_depth_squared)
direct_shear = load / (sp.sqrt(2) * weld * length)
polar_moment = 1.414 * weld * length * (length**2 / 12 + half_depth_squared)
torsion_shear = load * (14 + length / 2) * radius / polar_moment
shear_stress = sp.sqrt(direct_shear**2 + torsion_shear**2 + length * direct_shear * torsion_shear / radius)

model = rbb.Model(
    variables={weld: (0.125, 5), width: (0.125, 5), length: (0.1, 10), depth: (0.1, 10)},
    objectives={
        "cost": 1.10471 * weld**2 * length + 0.04811 * width * depth * (14 + length),
        "deflection": 2.1952 * load / 6000 / (width * depth**3),
    },
    constraints={
        "shear": shear_stress <= 13600,
        "bending": 84 * load / (width * depth**2) <= 30000,
        "weld_fits": weld <= width,
        "buckling": 64746.022 * (1 - 0.0282346 * depth) * depth * width**3 >= load,
    },
    parameters={load: 6000},
    name="Welded beam",
    source="Deb and Sundar (2006), as in Wu and Yang",
    references=[(4, 0.003), (20, 0.002), (32, 0.0007)],
    options={"sigma": 0.0001},
)

if __name__ == "__main__":
    print(rbb.solve(model))
