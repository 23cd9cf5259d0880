import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="training needs the train extra")
pytest.importorskip("onnx", reason="training needs the train extra")


def test_the_graph_of_bytes_says_what_the_network_does():
    import onnxruntime

    from reelmend.core.steps.dirt.auto.finding import outputs
    from reelmend.core.steps.dirt.auto.finding.planes import PLANES, UNIT
    from scripts.dirt_model.network import Network
    from scripts.dirt_model.quantise import quantised
    from scripts.training.arithmetic import OnTensors
    from scripts.training.whole_numbers import as_values

    torch.manual_seed(0)
    network, planes = Network(), (128 + 60 * torch.randn(2, PLANES, 48, 80)).clamp(0, 255).byte()
    network.out.weight.data *= 5
    session = onnxruntime.InferenceSession(quantised(network, planes).SerializeToString())
    said = session.run(None, {"given": planes.numpy()})[0].reshape(-1, outputs.OUTPUTS) - np.float32(outputs.ZERO)
    exact = (
        network(as_values(planes, UNIT), OnTensors()).permute(0, 2, 3, 1).reshape(-1, outputs.OUTPUTS).detach().numpy()
    )
    for column, unit in (outputs.ODDS, outputs.UNIT), (outputs.CORRECTION.start, outputs.CORRECTION_UNIT):
        assert np.std(said[:, column] / unit - exact[:, column]) < 0.1 * np.std(exact[:, column])


def test_the_line_network_in_bytes_is_read_as_it_was_trained(tmp_path, monkeypatch):
    import onnxruntime

    from reelmend.core.base import networks
    from reelmend.core.steps.scratches.strands import planes
    from reelmend.core.steps.scratches.strands.network import read
    from scripts.line_model.network import Network
    from scripts.line_model.train import write
    from scripts.training.arithmetic import OnTensors
    from scripts.training.whole_numbers import as_values

    torch.manual_seed(0)
    network, views = Network(), np.random.default_rng(0).uniform(60, 160, (3, 64, 48, 3)).astype(np.float32)
    given = torch.from_numpy(planes.planes_of(views, np.zeros((64, 48), np.float32)))[None]
    write(network, given, tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    monkeypatch.setattr(networks, "run", lambda _, given: session.run(None, {"given": given})[0])
    exact = torch.nn.functional.pixel_shuffle(network(as_values(given, planes.UNIT), OnTensors()), 2)
    wanted = planes.damage_of(exact[0].permute(1, 2, 0).detach().numpy(), planes.departures(views))[:, 7:30]
    assert np.std(read(views[0], list(views[1:])).damage(np.s_[7:30]) - wanted) < 0.15 * np.std(wanted)
