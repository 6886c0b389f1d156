import csv

import numpy as np
from gnuradio import pim
from support import REFERENCE_RATES, TestCase, transmit


class qa_error_rates(TestCase):
    def test_the_full_channel_gives_the_reference_rates(self):
        """Within four standard errors, at every point where 10,000 codewords see 100 errors."""
        count, checked, draws = 10000, 0, {}
        with open(REFERENCE_RATES) as file:
            rows = [row for row in csv.DictReader(file) if row["method"] != "bque"]
        for row in rows:
            code = pim.Code(map(int, row["partition"].split()))
            if float(row["ser"]) * count * code.length < 100:
                continue
            covariance = pim.covariance.exponential(int(row["antennas"]), float(row["rho"]))
            key = tuple(row.values())[:4]
            if key not in draws:
                draws = {key: transmit(code, covariance, float(row["snr_db"]), count, seed=checked)}
            levels, noise, y = draws[key]
            found = (
                pim.Detector(code, covariance, noise, row["method"]).detect(y) != levels
            ).mean()
            error = float(row["standard_error"]) * np.sqrt(1 + int(row["codewords"]) / count)
            self.assertAlmostEqual(found, float(row["ser"]), delta=4 * error, msg=row)
            checked += 1
        self.assertGreaterEqual(checked, 36)
