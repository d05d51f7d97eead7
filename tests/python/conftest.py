"""The devices that tests run on. One that is absent, or lacks our kernels, is skipped with the reason."""

import pytest
from support import Device

HOSTS = [Device("Reference"), Device("CPU")]
GPUS = [Device(name, precision) for name in ("OpenCL", "CUDA") for precision in ("single", "mixed", "double")]


def pytest_configure(config):
    config.addinivalue_line("markers", "gpu: runs on the OpenCL or CUDA platform")


def device_fixture(name, devices):
    cases = [pytest.param(d, id=str(d), marks=[pytest.mark.gpu] if d.is_gpu else []) for d in devices]

    @pytest.fixture(name=name, params=cases)
    def fixture(request):
        if reason := request.param.why_unavailable():
            pytest.skip(f"{request.param}: {reason}")
        return request.param

    return fixture


#: Every platform in every precision. A Context on an emulated GPU takes seconds, so use it sparingly.
device = device_fixture("device", HOSTS + GPUS)
#: Reference, and CPU with one thread.
host = device_fixture("host", HOSTS)
#: Every platform, the GPU ones in mixed precision only.
host_or_gpu = device_fixture("host_or_gpu", HOSTS + [d for d in GPUS if d.precision == "mixed"])
#: CPU with one thread, for statistics.
cpu = device_fixture("cpu", [Device("CPU")])
