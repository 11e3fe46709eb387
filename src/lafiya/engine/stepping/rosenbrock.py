"""RODAS, the L-stable Rosenbrock pair 4(3) of Hairer & Wanner (1996, VI.4), for stiff draws."""

from __future__ import annotations

from collections.abc import Callable

from lafiya.engine.compiler.code import Code, Offset, Value, Variable
from lafiya.engine.stepping.linear import Jacobian, Matrix
from lafiya.engine.stepping.stepper import Allocate, Function, Stepper, weighted

GAMMA = 0.25
NODES = (0, 0.386, 0.21, 0.63, 1, 1)
DRIFTS = (0.25, -0.1043, 0.1035, -0.0362, 0, 0)
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
POINTS = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1),
)
COUPLINGS = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)
DENSE = (
    (
        10.12623508344586,
        -7.487995877610167,
        -34.80091861555747,
        -7.992771707568823,
        1.025137723295662,
    ),
    (
        -0.6762803392801253,
        6.087714651680015,
        16.43084320892478,
        24.76722511418386,
        -6.594389125716872,
    ),
)


class Rosenbrock(Stepper):
    ORDER, CURVE = 4, 3

    def __init__(
        self,
        code: Code,
        size: int,
        allocate: Allocate,
        derivative: Function,
        jacobian: Jacobian,
    ) -> None:
        super().__init__(code, size, allocate, derivative)
        self.jacobian = jacobian
        self.stages = [allocate(size) for _ in NODES]
        self.sound = Variable(code.mask(True))

    def attempt(self, t: Value, h: Value) -> None:
        code, size, per_step = self.code, self.size, 1.0 / h
        self.jacobian.take(t, self.y)
        matrix = Matrix(code, size, self.jacobian.columns)
        self.sound.value = matrix.factorise(per_step * (1 / GAMMA))
        drift = self.jacobian.columns + size * size
        for k, stage in enumerate(self.stages):
            if k:
                for i in code.each(size):
                    self.ahead[i] = self.y[i] + weighted(POINTS[k], self.stages, i)
                self.derivative(t + NODES[k] * h, self.ahead, stage)
            for i in code.each(size):
                side = (
                    stage[i] + per_step * weighted(COUPLINGS[k], self.stages, i)
                    if k
                    else self.slope[i]
                )
                stage[i] = side + DRIFTS[k] * h * drift[i] if DRIFTS[k] else side
            matrix.solve(stage)
        for i in code.each(size):
            self.ahead[i] += self.stages[-1][i]

    def error(self, allowed: Callable[[Offset], Value], h: Value) -> Value:
        worst = self.worst(self.stages[-1].__getitem__, allowed)
        return self.sound.value.choose(worst, 16.0 + worst)

    def fit_curve(self, t: Value, h: Value) -> None:
        for i in self.code.each(self.size):
            self.curve[0][i] = self.ahead[i] - self.y[i]
            for curve, weights in zip(self.curve[1:], DENSE, strict=True):
                curve[i] = weighted(weights, self.stages, i)

    def accept(self, accepted: Value, reached: Value) -> None:
        self.derivative(reached, self.ahead, self.stages[0])
        for i in self.code.each(self.size):
            self.y.set(i, accepted, self.ahead[i])
            self.slope.set(i, accepted, self.stages[0][i])
