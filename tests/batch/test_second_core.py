from pcad_stream.batch import second_core
from pcad_stream.method.describe import fit
from pcad_stream.method.fold import gridding, mixture, rarity
from pcad_stream.method.numerics.code_cache import awaits_compiling
from pcad_stream.method.time_order import periodogram

KERNELS = (gridding.grid_curves, mixture.exact_levels, rarity._nearest, fit._improve, periodogram._peaks)


def test_the_second_process_compiles_for_the_very_types_that_training_and_scoring_use(model):
    used = [list(kernel.signatures) for kernel in KERNELS]
    second_core.compile_later_half()
    assert all(used)
    assert [kernel.signatures for kernel in KERNELS] == used
    assert not awaits_compiling(gridding.grid_curves)
