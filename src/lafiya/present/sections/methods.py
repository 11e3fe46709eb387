"""How a report's numbers were made, and how to make them again."""

from __future__ import annotations

import hashlib
import platform
from importlib import metadata
from typing import TYPE_CHECKING

from lafiya.errors import listing
from lafiya.present.blocks import Block, Bullets, Listing, Section, say
from lafiya.version import __version__

if TYPE_CHECKING:
    from lafiya.present.report_contents import ReportContents

_SOLVING = (
    "The equations were solved by an adaptive Runge-Kutta 5(4) method, restarted at each break of "
    "an input, and by a Rosenbrock method where stiff.",
    "Dormand & Prince 1980, J. Comput. Appl. Math. 6:19.",
    "Hairer & Wanner 1996, Solving Ordinary Differential Equations II, Springer.",
)
_REPRODUCTION = (
    "R0 is the spectral radius of the next-generation matrix. Local stability follows from the "
    "Jacobian's eigenvalues.",
    "van den Driessche & Watmough 2002, Math. Biosci. 180:29.",
)
_DELAYS = (
    "The delay equations were solved by an adaptive Runge-Kutta 5(4) method with a dense history, "
    "restarted at the breaks that the delays carry forward. Before the start, each compartment has "
    "its initial value.",
    "Dormand & Prince 1980, J. Comput. Appl. Math. 6:19.",
    "Shampine & Thompson 2001, Appl. Numer. Math. 37:441.",
)
_FRACTIONAL = (
    "The Caputo equations were solved by Radau collocation, with the memory held as a sum of "
    "exponentials.",
    "Beylkin & Monzon 2010, Appl. Comput. Harmon. Anal. 28:131.",
)
_NOISE = (
    "Runs with noise are by Platen's explicit scheme, whose step is checked by halving. Any other "
    "run is of the model without its noise.",
    "Kloeden & Platen 1992, Numerical Solution of Stochastic Differential Equations, Springer.",
)
_ROOTS = (
    "R0 is the spectral radius of the next-generation matrix, with the survival factors of the "
    "delays. Local stability follows from the rightmost characteristic roots, found by Chebyshev "
    "collocation and Newton's method.",
    "van den Driessche & Watmough 2002, Math. Biosci. 180:29.",
    "Breda, Maset & Vermiglio 2005, SIAM J. Sci. Comput. 27:482.",
)
_MATIGNON = (
    "R0 is the spectral radius of the next-generation matrix of the rates. Local stability follows "
    "from the arguments of the Jacobian's eigenvalues.",
    "van den Driessche & Watmough 2002, Math. Biosci. 180:29.",
    "Matignon 1996, Computational Engineering in Systems Applications 2:963.",
)
_EXPONENT = (
    "R0 and the equilibria are those of the model without noise. Extinction with noise is judged "
    "by the top Lyapunov exponent of the infected classes, linearised at the disease-free state.",
    "Khasminskii 2012, Stochastic Stability of Differential Equations, 2nd ed., Springer.",
    "Gray, Greenhalgh, Hu, Mao & Pan 2011, SIAM J. Appl. Math. 71:876.",
)
_SENSITIVITY = (
    "Sensitivity is the partial rank correlation over a Latin hypercube of the parameters' ranges.",
    "Marino, Hogue, Ray & Kirschner 2008, J. Theor. Biol. 254:178.",
)
_SEARCH = (
    "The best fit was sought from several starts by a trust-region method.",
    "Branch, Coleman & Li 1999, SIAM J. Sci. Comput. 21:1.",
)
_SAMPLING = (
    "The posterior was sampled by Hamiltonian Monte Carlo, steered by an emulator and accepted by "
    "the model itself. Convergence was judged by rank-normalised R-hat and effective sample size.",
    "Rasmussen 2003, Bayesian Statistics 7:651.",
    "Vehtari, Gelman, Simpson, Carpenter & Bürkner 2021, Bayesian Anal. 16:667.",
)
_ECONOMICS = (
    "Options were ranked by incremental cost-effectiveness, after simple and extended dominance.",
    "Drummond et al. 2015, Methods for the Economic Evaluation of Health Care Programmes, 4th ed.",
)
_BUDGETS = (
    "Spending buys coverage along saturating curves; the split was found by direct search.",
    "Kerr et al. 2015, J. Acquir. Immune Defic. Syndr. 69:365.",
)


def methods_section(found: ReportContents) -> Section:
    model, analysis = found.model, found.analysis
    applies = {
        _DELAYS if model.looks_back else _FRACTIONAL if model.order else _SOLVING: True,
        _NOISE: model.noise,
        _ROOTS if model.delays else _MATIGNON if model.order else _REPRODUCTION: analysis
        and analysis.r0,
        _EXPONENT: analysis and analysis.noise,
        _SENSITIVITY: found.sensitivity,
        _SEARCH: found.fit,
        _SAMPLING: found.fit and found.fit.diagnostics,
        _ECONOMICS: found.comparison and found.comparison.economics,
        _BUDGETS: found.allocation,
    }
    lines = [
        f"{text} Source: {' '.join(sources)}" for (text, *sources), used in applies.items() if used
    ]
    return Section("Methods", [Bullets(lines)])


def rerun_section(found: ReportContents) -> Section:
    libraries = listing(
        f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "sympy", "llvmlite")
    )
    blocks: list[Block] = [
        say(
            f"Made by Lafiya {__version__} on Python {platform.python_version()}, with {libraries}."
        ),
        Listing(found.command),
    ]
    if found.fit:
        digest = hashlib.sha256(repr(found.fit.basis.data).encode()).hexdigest()[:12]
        files = (
            listing(path.name for path in found.model.data_files)
            or "a table that was given in memory or with the fit"
        )
        blocks.append(
            say(
                f"The fit has seed {found.fit.seed}, and rests on {len(found.fit.basis.data):,} "
                f"figures (digest {digest}) from {files}."
            )
        )
    if found.model_text:
        blocks.append(Section("The model file", [Listing(found.model_text)], folded=True))
    return Section("To run it again", blocks)
