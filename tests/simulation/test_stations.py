import numba
import numpy as np
import pytest

import diffq as dq
from diffq.simulation.engines.fcfs._admission import Open
from diffq.simulation.engines.fcfs._stations import empty_station, serve
from diffq.simulation.variates._lanes import BLOCK, WIDTH


@numba.njit
def serve_all(station, gaps, services, slacks):
    for start in range(0, len(gaps), BLOCK):
        block = slice(start, start + BLOCK)
        serve(station, gaps[block], services[block], slacks[block])


@pytest.mark.parametrize("servers", [1, 2, 3, 20, 21, 27, 100, 180, 181, 1441])
@pytest.mark.parametrize("tied", [False, True])
def test_every_lane_waits_as_a_replay_does(servers, tied):
    rng = np.random.default_rng(servers)
    gaps = rng.exponential(1 / servers, (max(12_001, 40 * servers), WIDTH))
    services = rng.exponential(0.99, gaps.shape)
    if tied:
        gaps, services = gaps.round(3), (services * 5).round() / 5
    slacks = np.empty_like(gaps)
    serve_all(empty_station(servers, 1.0, Open()), gaps, services, slacks)
    for lane in range(WIDTH):
        waits = dq.replay(gaps[:, lane].cumsum(), services[:, lane], servers)["wait"].to_numpy()
        np.testing.assert_allclose(np.maximum(slacks[:, lane], 0), waits, atol=1e-8)
