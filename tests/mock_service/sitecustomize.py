"""With this folder on PYTHONPATH, a process that imports the runtime gets the mock service."""

import sys
from importlib.machinery import PathFinder


class Patching:
    @staticmethod
    def find_spec(name, path=None, target=None):
        if name != "qiskit_ibm_runtime":
            return None
        spec = PathFinder.find_spec(name)
        load = spec.loader.exec_module

        def load_and_patch(module):
            load(module)
            import mock_ibm

            mock_ibm.install()

        spec.loader.exec_module = load_and_patch
        return spec


sys.meta_path.insert(0, Patching)
