from dataclasses import replace

import numpy as np
import pytest

from tests.search.synthetic import PROTEINS, best_matches, queries, random_crosslinks
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.search.candidates.shortlist import every_peptide
from xirtlike.search.matching import build_engine
from xirtlike.search.scoring.peak_scores import scored_batch
from xirtlike.search.settings import SearchSettings

pytestmark = pytest.mark.slow


def on_tensorflow(engine):
    from xirtlike.search.gpu.tensor_shortlist import TensorDevice

    return TensorDevice("/CPU:0", engine.database.peptides, engine.device.index)


@pytest.mark.parametrize(("name", "tolerance"), [("DSSO", "20ppm"), ("SDA", "0.3Da")])
def test_tensorflow_gives_the_kernels_evidence(name, tolerance):
    linker = CROSSLINKERS[name]
    settings = SearchSettings(
        crosslinker=name, fragment_tolerance=tolerance, decoys_per_target=1
    )
    engine = build_engine(PROTEINS[:4], settings)
    spectra, _ = random_crosslinks(
        3, linker.mass, PROTEINS[2:4], stubs=linker.stubs, activation="EThcD"
    )
    spectra = [
        replace(one, activation=activation)
        for one, activation in zip(spectra, ("HCD", "ETD", "EThcD"), strict=True)
    ]
    batch = scored_batch(queries(spectra, settings))
    inputs = (
        batch,
        every_peptide(batch, engine.database.peptides, engine.model),
        engine.model,
    )
    expected = engine.device.score(*inputs)
    assert expected.max() > 20
    np.testing.assert_allclose(
        on_tensorflow(engine).score(*inputs), expected, atol=1e-4
    )


@pytest.mark.parametrize(("exhaustive", "proteins"), [(False, 14), (True, 5)])
def test_tensorflow_ranks_as_the_kernels_do(exhaustive, proteins):
    settings = SearchSettings(
        crosslinker="BS3", exhaustive=exhaustive, decoys_per_target=1
    )
    engine = build_engine(PROTEINS[:proteins], settings)
    spectra, _ = random_crosslinks(8, CROSSLINKERS["BS3"].mass, PROTEINS[2:5], seen=0.4)
    expected = best_matches(engine, spectra).best
    found = best_matches(replace(engine, device=on_tensorflow(engine)), spectra).best
    assert len(found.match) == 8 and (found.match == expected.match).all()


def test_every_tensorflow_operation_has_a_gpu_kernel():
    from tensorflow.python.framework.kernels import get_registered_kernels_for_op

    from xirtlike.runtime.tensor import tf
    from xirtlike.search.gpu import tensor_scoring, tensor_shortlist

    if not tf.test.is_built_with_cuda():
        pytest.skip("this TensorFlow has no GPU kernels")
    operations = [
        operation
        for module in (tensor_scoring, tensor_shortlist)
        for function in vars(module).values()
        if isinstance(function, tf.types.experimental.PolymorphicFunction)
        for operation in function.get_concrete_function().graph.get_operations()
    ]
    assert len(operations) > 300
    for operation in operations:
        types = {
            name: operation.get_attr(name)
            for name in ("T", "Tparams")
            if name in operation.node_def.attr
        }
        assert any(
            kernel.device_type in ("GPU", "DEFAULT")
            and all(
                types[rule.name].as_datatype_enum in rule.allowed_values.list.type
                for rule in kernel.constraint
                if rule.name in types
            )
            for kernel in get_registered_kernels_for_op(operation.type).kernel
        ), (operation.type, types)
