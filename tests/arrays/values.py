import numpy as np

from rbb_sym.tape.floats import point_function


def outputs(model, point):
    """Each definition's value, as an array if it is one."""
    readings = model.readings
    with np.errstate(all="ignore"):
        row = point_function(readings.tape)(np.array([point], float))[0]
    found = {name: row[place] for name, place in readings.definitions.items()}
    for name, array in model.arrays.outputs.items():
        found[name] = np.reshape([found[each] for each in array.names], array.shape)
    return found


def rows(model, point):
    """The objectives, then each constraint's excess."""
    with np.errstate(all="ignore"):
        return point_function(model.tape)(np.array([point], float))[0]
