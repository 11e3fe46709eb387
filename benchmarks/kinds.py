"""Variants of cai2009 with delays, noise and a fractional order, beside peers at matched error.

Each engine takes the coarsest of its settings that meets the accuracy, on one thread.
"""

import bisect
import itertools
import math
import os
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from throughput import TOLERANCES, error, seconds

import lafiya
from lafiya.engine.runs.solver import Solver
from lafiya.engine.stochastic.ito.paths import ItoRunner

VARIANTS = Path(__file__).resolve().parent.parent / "tests" / "known" / "variants"
START, TIMES, BETA = np.array([150.0, 30, 20, 0]), np.linspace(0, 50, 51), 0.0005
TAU, WAIT, ORDER = 2.0, 0.7, 0.85
ROUNDS = 3


def rates(now, earlier=None, back=None, stack=np.array):
    s, i, j, a = now
    new = infected = 3 * BETA * (i + 0.3 * j) * s
    if earlier is not None:
        infected = math.exp(-0.02 * TAU) * 3 * BETA * (earlier[1] + 0.3 * earlier[2]) * earlier[0]
    treated = 0.01 * (j if back is None else back[2])
    return stack(
        [
            2.4 - new - 0.02 * s,
            infected - 0.03 * i + treated,
            0.01 * i - 0.04 * j - treated,
            0.02 * j - 0.353 * a,
        ]
    )


def spread(y, stack=np.array):
    moved = 0.001 * (y[1] + 0.3 * y[2]) * y[0]
    none = 0 * moved
    return stack([[-moved, none], [moved, none], [none, none], [none, 0.1 * y[3]]])


def table(title, accuracy, engines):
    """Each engine gives, from coarse to fine: a setting, its error, and work that does n runs."""
    found = {}
    for name, settings in engines.items():
        try:
            for found[name] in settings():
                if found[name][1] <= accuracy:
                    break
        except ImportError:
            print(f"{name} is not installed, and is left out.")
    speed = dict.fromkeys(found, 0.0)
    for _, (name, (_, _, work, count)) in itertools.product(range(ROUNDS), found.items()):
        speed[name] = max(speed[name], count / seconds(work))
    print(f"\n{title}, within {accuracy:g}\n\n| Engine | Setting | Error | Runs/s | Lafiya is |")
    print("|---|---|---|---|---|")
    for name, (setting, missed, _, _) in found.items():
        short = " (not met)" if missed > accuracy else ""
        ratio = speed["Lafiya"] / speed[name]
        print(f"| {name} | {setting} | {missed:.1e}{short} | {speed[name]:,.1f} | {ratio:,.1f} |")


def ours(kind, expected):
    spec, draws = lafiya.load(VARIANTS / f"cai2009-{kind}.toml").spec, np.full((512, 1), BETA)
    for tolerance in TOLERANCES:
        solver = Solver(spec, TIMES, ["beta"], tolerance=tolerance, many=True)
        missed = error(solver.solve(draws[:1]).values[0], expected)
        yield f"{tolerance:.1e}", missed, lambda solver=solver: solver.solve(draws), len(draws)


def tried(solve, settings, expected):
    for setting in settings:
        yield f"{setting:.2g}", error(solve(setting), expected), lambda x=setting: solve(x), 1


def method_of_steps(tolerance, method="RK45"):
    ends = {round(i * TAU + j * WAIT, 9) for i in range(6) for j in range(6 - i)}
    ends = sorted(ends | {*np.arange(max(ends), TIMES[-1], WAIT), *np.arange(0, 10, WAIT), 50})
    starts, pieces, y = [], [], START

    def past(t):
        return pieces[max(bisect.bisect_left(starts, t) - 1, 0)](t) if t > 0 and pieces else START

    def slope(t, now):
        return rates(now, past(t - TAU), past(t - WAIT))

    for a, b in itertools.pairwise(ends):
        if b - a > 1e-9:
            options = {"rtol": tolerance, "atol": tolerance, "first_step": b - a}
            found = solve_ivp(slope, (a, b), y, method, dense_output=True, **options)
            starts, pieces, y = [*starts, a], [*pieces, found.sol], found.y[:, -1]
    return np.array([past(t) for t in TIMES])


def by_ddeint(each_year):
    from ddeint import ddeint

    times = np.linspace(0, 50, 50 * each_year + 1)
    found = ddeint(lambda y, t: rates(y(t), y(t - TAU), y(t - WAIT)), lambda _: START, times)
    return found[::each_year]


def delay():
    expected = method_of_steps(1e-13, "DOP853")
    engines = {
        "Lafiya": lambda: ours("delay", expected),
        "SciPy, by the method of steps": lambda: tried(method_of_steps, TOLERANCES, expected),
        "ddeint": lambda: tried(by_ddeint, (4, 16, 64), expected),
    }
    table("Two delays", 1e-6, engines)


def by_pycaputo(each_year):
    from pycaputo.controller import make_fixed_controller
    from pycaputo.derivatives import CaputoDerivative
    from pycaputo.events import StepCompleted
    from pycaputo.fode.caputo import PECE
    from pycaputo.stepping import evolve

    mesh = make_fixed_controller(1 / each_year, 0, nsteps=50 * each_year)
    method = PECE((CaputoDerivative(ORDER),) * 4, mesh, lambda _, y: rates(y), (START,), 2)
    steps = evolve(method, dtinit=1 / each_year)
    return np.array([step.y for step in steps if isinstance(step, StepCompleted)])[::each_year]


def fractional():
    model = lafiya.load(VARIANTS / "cai2009-fractional.toml")
    expected = model.simulate(times=TIMES, tolerance=1e-13).to_frame().values[:, 1:]
    engines = {
        "Lafiya": lambda: ours("fractional", expected),
        "pycaputo": lambda: tried(by_pycaputo, (2, 4, 8, 16, 32, 64), expected),
    }
    table("Order 0.85", 1e-4, engines)
    print("\n| Steps | Microseconds a step |\n|---|---|")
    for count in (500, 5000, 50_000):
        solver = Solver(model.spec, np.linspace(0, 50, count), ["beta"])
        took = min(seconds(solver.solve, np.full((1, 1), BETA)) for _ in range(ROUNDS))
        print(f"| {count:,} | {took / count * 1e6:.1f} |")


def noise():
    """The error is the mean over 64 paths, each beside itself at a step 64 times as fine."""
    runner = ItoRunner(lafiya.load(VARIANTS / "cai2009-noise.toml").spec, TIMES)
    finest, rng = 10, np.random.default_rng(0)
    normals = runner.normals(0, 0, 64, finest)
    expected = runner.follow(normals, finest).values

    def levels():
        for level in range(finest - 2):
            joined = normals.reshape(8, -1, 2 ** (finest - level), 2, 8).sum(axis=2)
            joined /= math.sqrt(2 ** (finest - level))
            times = np.linspace(0, 50, joined.shape[1] + 1)
            dw = joined.transpose(0, 3, 1, 2).reshape(64, -1, 2) * math.sqrt(times[1])
            yield level, joined, times, dw

    def missed(values):
        return np.mean(list(map(error, values, expected)))

    def lafiya_runs():
        for level, joined, times, _ in levels():
            count = runner.runs_at_once(level)

            def work(level=level, count=count):
                for stream in range(16):
                    runner.follow(runner.normals(0, stream, count, level), level)

            yield f"{times[1]:.2g}", missed(runner.follow(joined, level).values), work, 16 * count

    def sdeint_runs():
        import sdeint

        def run(times, dw):
            areas = (dw[:, :, None] * dw[:, None, :] - times[1] * np.eye(2)) / 2
            parts = lambda y, _: rates(y), lambda y, _: spread(y)
            return sdeint.itoSRI2(*parts, START, times, dW=dw, I=areas)[:: len(dw) // 50]

        for _, _, times, dw in levels():
            values = [run(times, path) for path in dw[:16]]
            yield f"{times[1]:.2g}", missed(values), lambda t=times, w=dw[0]: run(t, w), 1

    def diffrax_runs():
        os.environ["XLA_FLAGS"] = (
            "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
        )
        import diffrax
        import jax
        import jax.numpy as jnp

        jax.config.update("jax_enable_x64", True)

        class Given(diffrax.AbstractBrownianPath):
            dw: jax.Array
            t0, t1, levy_area = 0.0, 50.0, diffrax.BrownianIncrement

            def evaluate(self, t0, t1=None, left=True, use_levy=False):
                return self.dw[jnp.rint(t0 / 50 * len(self.dw)).astype(int)]

        def run(times, dw):
            path = Given(dw)
            terms = diffrax.MultiTerm(
                diffrax.ODETerm(lambda _, y, __: rates(y, stack=jnp.array)),
                diffrax.ControlTerm(lambda _, y, __: spread(y, jnp.array), path),
            )
            options = {"saveat": diffrax.SaveAt(ts=TIMES), "max_steps": len(times) + 1}
            solver, step = diffrax.ItoMilstein(), 50 / len(dw)
            return diffrax.diffeqsolve(terms, solver, 0, 50, step, START, **options).ys

        runs = jax.jit(jax.vmap(run, (None, 0)))
        for _, _, times, dw in levels():

            def work(times=times):
                drawn = rng.standard_normal((512, len(times) - 1, 2)) * math.sqrt(times[1])
                runs(times, drawn).block_until_ready()

            yield f"{times[1]:.2g}", missed(np.asarray(runs(times, dw))), work, 512

    engines = {"Lafiya": lafiya_runs, "sdeint": sdeint_runs, "diffrax": diffrax_runs}
    table("Two Wiener processes", 1e-2, engines)
