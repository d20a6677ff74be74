"""Small inputs of earthquake response."""

import functools

from microzone.engine.ground.response.codes import rock_spectrum
from microzone.engine.ground.response.settings import ResponseSettings
from microzone.engine.ground.response.synthetic import synthetic_motion

MODELS = """model,thickness,vs,density,plasticity,water_table
stiff,8,300,1900,10,4
stiff,20,450,2000,0,
stiff,0,1100,2300,,
soft,12,110,1700,0,1
soft,0,1200,2300,,
"""


@functools.cache
def motion(seed=1, pga=0.2):
    return synthetic_motion(rock_spectrum(ResponseSettings(), pga), seed, samples=2048, duration=6)


def write_motions(folder, seeds=(1, 2, 3)):
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        rows = (f"{index / 100:g},{value:.7g}\n" for index, value in enumerate(motion(seed).samples))
        (folder / f"synthetic_{seed}.csv").write_text("time (s),acceleration (g)\n" + "".join(rows))
    return folder
