import re

import pytest

import fraclib

EQUATIONS = {
    "carrier": {
        "S": "A - nu*S - beta1*S*C/(1 + eps1*C) - beta2*S*I/(1 + eps2*I)",
        "C": "beta1*S*C/(1 + eps1*C) + beta2*S*I/(1 + eps2*I) - (nu + d + gamma + r1)*C",
        "I": "gamma*C - (nu + d + r2)*I",
        "R": "r1*C + r2*I - nu*R",
    },
    "seiar": {
        "S": "Lambda - beta*S*(I + k*A) - d*S",
        "E": "beta*S*(I + k*A) - (1 - alpha)*omega*E - alpha*omega_a*E - d*E",
        "I": "(1 - alpha)*omega*E - (gamma + d + mu)*I + xi*A",
        "A": "alpha*omega_a*E - (gamma_a + d + nu)*A - xi*A",
        "R": "gamma*I + gamma_a*A - d*R",
    },
    "algeria": {
        "S": "Delta - (nu1*I_u + nu2*I_r + nu3*I_c)*S/N - mu*S",
        "A": "(nu1*I_u + nu2*I_r + nu3*I_c)*S/N - (sigma + mu)*A",
        "I_u": "sigma*(1 - rho)*A - (mu + gamma_u + d1)*I_u",
        "I_r": "sigma*rho*A - (delta + gamma_r + mu + d2)*I_r",
        "I_c": "delta*I_r - (gamma_c + mu + d3)*I_c",
        "R": "gamma_u*I_u + gamma_r*I_r + gamma_c*I_c - mu*R",
        "D": "d1*I_u + d2*I_r + d3*I_c",
    },
    "variant": {
        "S_N": "Lambda^order - gamma^order*S_N*I - mu^order*S_N",
        "S_C": "-beta^order*S_C*I - mu^order*S_C",
        "I": "gamma^order*S_N*I + beta^order*S_C*I - lambda^order*I - mu^order*I",
        "R": "lambda^order*I - mu^order*R",
    },
    "morocco": {
        "S": "Lambda - (beta1*I + beta2*E)*S/scale - mu*S",
        "E": "(beta1*I + beta2*E)*S/scale - (gamma1 + mu)*E",
        "I": "gamma1*E - (gamma2 + mu)*I",
        "R": "gamma2*I - mu*R",
    },
    "vector-host": {
        "S_h": "Lambda_h - beta_h*S_h*I_v - mu_h*S_h",
        "I_h": "beta_h*S_h*I_v - (gamma + mu_h)*I_h",
        "R_h": "gamma*I_h - mu_h*R_h",
        "S_v": "Lambda_v - beta_v*S_v*I_h - mu_v*S_v",
        "I_v": "beta_v*S_v*I_h - mu_v*I_v",
    },
    "two-strain": {
        "S": "Lambda - beta1*S*I1 - beta2*S*I2 - mu*S",
        "I1": "beta1*S*I1 - (gamma1 + mu)*I1",
        "I2": "beta2*S*I2 - (gamma2 + mu)*I2",
        "R": "gamma1*I1 + gamma2*I2 - mu*R",
    },
    "sirs": {
        "S": "mu*N - beta*S*I/N + omega*R - mu*S",
        "I": "beta*S*I/N - (gamma + mu)*I",
        "R": "gamma*I - (omega + mu)*R",
    },
    "vaccination": {
        "S": "(1 - p)*Lambda - beta*S*I - (phi + mu)*S + theta*V",
        "V": "p*Lambda + phi*S - sigma*beta*V*I - (theta + mu)*V",
        "I": "beta*(S + sigma*V)*I - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
    },
    "cholera": {
        "S": "Lambda - beta*S*W/(K + W) - mu*S",
        "I": "beta*S*W/(K + W) - (gamma + mu)*I",
        "R": "gamma*I - mu*R",
        "W": "xi*I - delta*W",
    },
    "odd-names": {
        "_well": "-contact__rate*_well*sick_at_home_ - 0.02*_well",
        "sick_at_home_": "contact__rate*_well*sick_at_home_*step(t - 3) - 0.1*sick_at_home_",
        "Ré": "0.07*sick_at_home_ - max(β, 1)*abs(Ré)",
    },
    "one-state": {"y": "r*y*(1 - y/K)"},
    "no-flows": {"y": "0"},
    "chain": {f"X{k}": f"{f'k*X{k - 1}' if k else 'b'} - (k + mu)*X{k}" for k in range(20)},
    "ages": {
        f"{name}{k}": f"{rhs} - (a + mu)*{name}#".replace("#", str(k))
        + (f" + a*{name}{k - 1}" if k > 1 else "")
        for k in range(1, 6)
        for name, rhs in {
            "S": "-beta*S#*(I1 + I2 + I3 + I4 + I5)",
            "E": "beta*S#*(I1 + I2 + I3 + I4 + I5) - sigma*E#",
            "I": "sigma*E# - gamma*I#",
            "R": "gamma*I#",
        }.items()
    },
}


def build(name):
    """Make a model with every parameter at 0.1, for tests in which values do not matter."""
    equations = EQUATIONS[name]
    words = set(re.findall(r"[^\W\d]\w*\b(?!\()", " ".join(equations.values())))
    total = {"N": " + ".join(state for state in equations if state != "D")}
    infected = [state for state in equations if state[0] in "EIACW"]
    return fraclib.Model(
        equations,
        parameters=dict.fromkeys(sorted(words - {*equations, "N", "t", "order"}), 0.1),
        definitions=total if "N" in words else None,
        infected=infected or None,
    )


@pytest.fixture(params=EQUATIONS)
def any_model(request):
    return build(request.param)


@pytest.fixture
def sir():
    return fraclib.Model(
        {
            "S": "Lambda - beta*S*I - mu*S",
            "I": "beta*S*I - (gamma + mu)*I",
            "R": "gamma*I - mu*R",
        },
        parameters={"Lambda": 10, "beta": 4e-4, "gamma": 0.1, "mu": 0.01},
        infected=["I"],
    )
