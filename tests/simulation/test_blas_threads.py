from threadpoolctl import threadpool_info, threadpool_limits

import mcbs
from links import small_link


def test_blas_has_one_thread_during_a_run_and_its_own_number_afterwards():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen = []

    class Noting(mcbs.PerTone):
        def equalize(self, model, *, modulation="qpsk"):
            seen.append(threads())
            return super().equalize(model, modulation=modulation)

    with threadpool_limits(2, "blas"):
        mcbs.simulate(small_link().replace(receiver=Noting()), 0, stop={"max_frames": 9})
        assert 1 in seen[-1]
        assert threads() == {2}
