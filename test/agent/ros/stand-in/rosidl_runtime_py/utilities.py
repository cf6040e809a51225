import os
from types import SimpleNamespace


def get_message(name):
    package, short = name.split("/")[0], name.split("/")[-1]
    folder = os.path.join(os.environ["AMENT_PREFIX_PATH"], "share", package, "msg")
    if not os.path.isdir(folder):
        raise ModuleNotFoundError("No module named '%s'" % package)
    if not os.path.isfile(os.path.join(folder, short + ".msg")):
        raise AttributeError("module '%s.msg' has no attribute '%s'" % (package, short))
    return SimpleNamespace(name=package + "/" + short)
