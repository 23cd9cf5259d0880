import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="training needs the train extra")
pytest.importorskip("onnx", reason="training needs the train extra")


def test_the_graph_of_bytes_says_what_the_network_does():
    import onnxruntime

    from reelmend.core.steps.dirt.auto.finding import outputs
    from reelmend.core.steps.dirt.auto.finding.planes import PLANES
    from scripts.dirt_model.network import Network, OnTensors, as_values
    from scripts.dirt_model.quantise import quantised

    torch.manual_seed(0)
    network, planes = Network(), (128 + 60 * torch.randn(2, PLANES, 48, 80)).clamp(0, 255).byte()
    network.out.weight.data *= 5
    session = onnxruntime.InferenceSession(quantised(network, planes).SerializeToString())
    said = session.run(None, {"given": planes.numpy()})[0].reshape(-1, outputs.OUTPUTS) - np.float32(outputs.ZERO)
    exact = network(as_values(planes), OnTensors()).permute(0, 2, 3, 1).reshape(-1, outputs.OUTPUTS).detach().numpy()
    for column, unit in (outputs.ODDS, outputs.UNIT), (outputs.CORRECTION.start, outputs.CORRECTION_UNIT):
        assert np.std(said[:, column] / unit - exact[:, column]) < 0.1 * np.std(exact[:, column])
