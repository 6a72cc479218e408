"""Models shared by the tests of R0, equilibria and bifurcations."""

import numpy as np

from fraclib import Model


def build(equations, parameters, infected=None, definitions=None, **options):
    """Make a Model from lines `state: rate` and words `name=value`."""
    rates = dict(map(str.strip, line.split(":")) for line in equations.strip().splitlines())
    values = dict(word.split("=") for word in parameters.split())
    return Model(rates, values, definitions, infected and infected.split(), **options)


def variation(model, equations=(), parameters=(), **options):
    """Copy a Model with some equations, parameters or options replaced."""
    kept = {"definitions": model.definitions, "infected": model.infected or None}
    return Model(
        {**model.equations, **dict(equations)},
        {**model.parameters, **dict(parameters)},
        **(kept | {"disease_free": model.disease_free} | options),
    )


CARRIER = build(
    """S: A - nu*S - beta1*S*C/(1 + eps1*C) - beta2*S*I/(1 + eps2*I)
    C: beta1*S*C/(1 + eps1*C) + beta2*S*I/(1 + eps2*I) - (nu + d + gamma + r1)*C
    I: gamma*C - (nu + d + r2)*I
    R: r1*C + r2*I - nu*R""",
    "A=50 nu=0.01 beta1=1.2e-5 beta2=1.3e-4 eps1=0.04 eps2=0.01 d=0.1 gamma=1/7 r1=1/21 r2=1/15",
    "C I",
)
SEIAR = build(
    """S: Lambda - beta*S*(I + k*A) - d*S
    E: beta*S*(I + k*A) - (1 - alpha)*omega*E - alpha*omega_a*E - d*E
    I: (1 - alpha)*omega*E - (gamma + d + mu)*I + xi*A
    A: alpha*omega_a*E - (gamma_a + d + nu)*A - xi*A
    R: gamma*I + gamma_a*A - d*R""",
    """Lambda=500 beta=0.01 k=0.1 d=0.082 alpha=0.15 omega=0.1 omega_a=0.1 xi=0.1 mu=0.001
    gamma=1.764 gamma_a=0.6024 nu=0.0005""",
    "E I A",
)
ALGERIA = build(
    """S: Delta - (nu1*I_u + nu2*I_r + nu3*I_c)*S/N - mu*S
    A: (nu1*I_u + nu2*I_r + nu3*I_c)*S/N - (sigma + mu)*A
    I_u: sigma*(1 - rho)*A - (mu + gamma_u + d1)*I_u
    I_r: sigma*rho*A - (delta + gamma_r + mu + d2)*I_r
    I_c: delta*I_r - (gamma_c + mu + d3)*I_c
    R: gamma_u*I_u + gamma_r*I_r + gamma_c*I_c - mu*R
    D: d1*I_u + d2*I_r + d3*I_c""",
    """Delta=1534 mu=3.535130357931949e-5 nu1=0.5022 nu2=0.4666 nu3=0.408 d1=0.0575 d2=0.0271
    d3=0.0141 sigma=0.6151 gamma_u=0.3333 gamma_r=0.6026 gamma_c=0.3103 delta=0.4972 rho=0.5""",
    "A I_u I_r I_c",
    {"N": "S + A + I_u + I_r + I_c + R"},
)
VARIANT = build(
    """S_N: Lambda^order - gamma^order*S_N*I - mu^order*S_N
    S_C: -beta^order*S_C*I - mu^order*S_C
    I: gamma^order*S_N*I + beta^order*S_C*I - lambda^order*I - mu^order*I
    R: lambda^order*I - mu^order*R""",
    "Lambda=0.033 gamma=0.11/0.3 mu=0.05 beta=0.07 lambda=0.06",
    "I",
)
MOROCCO = build(
    """S: Lambda - (beta1*I + beta2*E)*S/scale - mu*S
    E: (beta1*I + beta2*E)*S/scale - (gamma1 + mu)*E
    I: gamma1*E - (gamma2 + mu)*I
    R: gamma2*I - mu*R""",
    "Lambda=20 mu=0.01 beta1=0.072 beta2=0.337 gamma1=0.333 gamma2=0.0714 scale=804",
    "E I",
)
SIR = build(
    """S: Lambda - beta*S*I/N - mu*S
    I: beta*S*I/N - (gamma + mu)*I
    R: gamma*I - mu*R""",
    "Lambda=10 beta=0.4 gamma=0.1 mu=0.01",
    "I",
    {"N": "S + I + R"},
)
CLOSED_SIRS = build(
    """S: -beta*S*I/N + omega*R
    I: beta*S*I/N - gamma*I
    R: gamma*I - omega*R""",
    "beta=0.4 gamma=0.1 omega=0.02 N0=1000",
    "I",
    {"N": "S + I + R"},
    disease_free={"S": "N0"},
)
CLOSED_SIR = variation(CLOSED_SIRS, {"S": "-beta*S*I/N", "R": "gamma*I"})
CLOSED_SIS = build(
    "S: gamma*I - beta*S*I \n I: beta*S*I - gamma*I",
    "beta=4e-4 gamma=0.1",
    "I",
    disease_free={"S": 1000},
)
VECTOR_HOST = build(
    """S_h: Lambda_h - a*b*S_h*I_v/N_h - mu_h*S_h
    I_h: a*b*S_h*I_v/N_h - (gamma + mu_h)*I_h
    R_h: gamma*I_h - mu_h*R_h
    S_v: Lambda_v - a*c*S_v*I_h/N_h - mu_v*S_v
    I_v: a*c*S_v*I_h/N_h - mu_v*I_v""",
    "Lambda_h=1 mu_h=1e-4 Lambda_v=5000 mu_v=0.1 a=0.3 b=0.4 c=0.5 gamma=0.14",
    "I_h I_v",
    {"N_h": "S_h + I_h + R_h"},
)
ROSS = build(
    "x: m*a*b*y*(1 - x) - r*x \n y: a*c*x*(1 - y) - g*y", "m=5 a=0.3 b=0.4 c=0.5 r=0.1 g=0.2", "x y"
)
TWO_STRAINS = build(
    """S: Lambda - beta1*S*I1/(1 + a*I1) - beta2*S*I2/(1 + a*I2) - mu*S
    I1: beta1*S*I1/(1 + a*I1) - (gamma1 + mu)*I1
    I2: beta2*S*I2/(1 + a*I2) - (gamma2 + mu)*I2""",
    "Lambda=10 mu=0.01 beta1=4e-4 beta2=5e-4 gamma1=0.09 gamma2=0.19 a=0.1",
    "I1 I2",
)
# Treatment that saturates gives a backward bifurcation.
BACKWARD = build(
    """S: Lambda - beta*S*I - mu*S
    I: beta*S*I - (gamma + mu)*I - r*I/(1 + a*I)
    R: gamma*I + r*I/(1 + a*I) - mu*R""",
    "Lambda=10 mu=0.01 beta=4e-4 gamma=0.04 r=0.5 a=1",
    "I",
)
LOGISTIC = build(
    "S: r*S*(1 - S/K) - beta*S*I \n I: beta*S*I - gamma*I", "r=0.5 K=1000 beta=4e-4 gamma=0.1", "I"
)


def with_incidence(incidence):
    return build(
        f"S: Lambda - ({incidence}) - mu*S \n I: {incidence} - (gamma + mu)*I",
        "Lambda=10 mu=0.01 gamma=0.09 beta=0.002 a=0.003 b=0.05",
        "I",
    )


def age_structured(groups):
    """Return an SIR model in age groups, and its contact matrix."""
    contacts = np.random.default_rng(1).uniform(0.1, 1, (groups, groups)).round(3)
    equations = {}
    for i, row in enumerate(contacts):
        force = " + ".join(f"{c}*I{j}/(S{j} + I{j} + R{j})" for j, c in enumerate(row))
        equations[f"S{i}"] = f"{i + 1}*Lambda - beta*S{i}*({force}) - mu*S{i}"
        equations[f"I{i}"] = f"beta*S{i}*({force}) - (gamma + mu)*I{i}"
        equations[f"R{i}"] = f"gamma*I{i} - mu*R{i}"
    parameters = {"Lambda": 10, "beta": 0.6 / groups, "gamma": 0.1, "mu": 0.01}
    return Model(equations, parameters, infected=[f"I{i}" for i in range(groups)]), contacts
