"""The entry point."""

from sensorfront import Register, hookimpl


@hookimpl
def register_algorithms(register: Register) -> None:
    register("nsga2", "sensorfront_moea.nsga2:Nsga2")
    register("nsga3", "sensorfront_moea.nsga3:Nsga3")
    register("theta-dea", "sensorfront_moea.theta_dea:ThetaDea")
    register("moga", "sensorfront_moea.moga:Moga")
    register("ls-dnsga", "sensorfront_moea.ls_dnsga:LsDnsga")
    register("weighted-sum", "sensorfront_moea.weighted_sum:WeightedSum")
    register("steady-state", "sensorfront_moea.steady_state:SteadyState")
    register("random", "sensorfront_moea.random_search:RandomSearch")
    register("exhaustive", "sensorfront_moea.exhaustive:Exhaustive")


@hookimpl
def register_operators(register: Register) -> None:
    register("random", "sensorfront_moea.sampling:RandomSampling")
    register("sbx", "sensorfront_moea.crossover:SimulatedBinary")
    register("uniform", "sensorfront_moea.crossover:Uniform")
    register("two-point", "sensorfront_moea.crossover:TwoPoint")
    register("polynomial", "sensorfront_moea.mutation:Polynomial")
    register("flip-bit", "sensorfront_moea.mutation:FlipBit")
    register("reset", "sensorfront_moea.mutation:Reset")
