"""Cones stated directly, as a C program does, for a PySCIPOpt model."""

from ctypes import byref, c_char_p, c_double, c_int, c_void_p

from polycut import _library
from polycut._cones import cone_handle
from polycut._scip import loaded_scip, scip_pointer

FLAGS = ["Initial", "Separated", "Enforced", "Checked", "Propagated", "Dynamic", "Removable"]


def add_cone(model, cone, variables, power=None, **flags):
    """Column i of the polycut.Cone is variables[i]. The flags are those of SCIP, such as Checked=False."""
    library, scip, pointer, cons = _library._library, loaded_scip(), c_void_p(scip_pointer(model)), c_void_p()
    handle = cone_handle(cone)
    if power is not None:
        assert library.polycut_cone_set_power(handle, c_double(power)) == 0
    addresses = (c_void_p * len(variables))(*[variable.ptr() for variable in variables])
    name = c_char_p(f"direct{model.getNConss()}".encode())
    if library.polycut_scip_create_cons(pointer, name, handle, c_int(len(variables)), addresses, byref(cons)):
        raise _library.Error(library.polycut_last_error().decode())
    for flag, value in flags.items():
        assert getattr(scip, f"SCIPsetCons{flag}")(pointer, cons, int(value)) == 1
    assert scip.SCIPaddCons(pointer, cons) == 1
    assert scip.SCIPreleaseCons(pointer, byref(cons)) == 1
    return model.getConss()[-1]
