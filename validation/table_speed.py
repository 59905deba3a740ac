"""The speed of `wait_table` and of `required_servers`, beside the plain M/M/1 loop of `speed.py`.

python validation/table_speed.py
"""

from functools import partial

import numpy as np
from speed import best_times, plain_loop

import diffq as dq

ROWS, SEARCHES, CUSTOMERS = 10**5, 40, 5 * 10**7


def main() -> None:
    rng = np.random.default_rng(1)
    servers = np.exp(rng.uniform(0, np.log(1000), ROWS)).astype(int)
    ca2, cs2 = rng.uniform(0.1, 4, (2, ROWS))
    rates = servers * rng.uniform(0.5, 0.99, ROWS)
    table = {"arrival_rate": rates, "service_mean": np.ones(ROWS), "servers": servers}
    table |= {"arrival_scv": ca2, "service_scv": cs2}
    queues = [
        dq.Queue(dq.Moments(1 / rates[i], scv=ca2[i]), dq.Moments(1, scv=cs2[i]))
        for i in range(SEARCHES)
    ]
    rows, searches, loop = best_times(
        partial(dq.wait_table, table, quantiles=0.99),
        lambda: [dq.required_servers(each, service_level=0.95, within=0.05) for each in queues],
        partial(plain_loop, rng, 1, 0.9, False, CUSTOMERS),
    )
    pace, search = loop / CUSTOMERS, searches / SEARCHES
    print(f"the plain loop: {pace * 1e9:.1f} ns a customer")
    print(f"wait_table, {ROWS:,} rows: {rows:.2f} s, the loop's time for {rows / pace:.2g}")
    print(f"required_servers: {search * 1e3:.1f} ms, the loop's time for {search / pace:.2g}")


if __name__ == "__main__":
    main()
