"""Limits that keep a slip of the pen from becoming a hang. All are far above real use."""

FILE_BYTES = 1_000_000
DATA_BYTES = 500_000_000
DATA_ROWS = 5_000_000
NESTING = 50
VECTOR_LENGTH = 10_000
VALUES_IN_FILE = 2_000_000
DESIGNS = 100
SCENARIOS = 500
HYPOTHESES = 16
ANALYSES = 12
JOINT_SCENARIOS = 64
# Over all the hypotheses of a trial, for the JSON.
LEVELS = 30_000
COMPARED = 6
VARIED = 1_000
SAMPLE_SIZE = 1_000_000
EXPECTED_LOOKS = 25_000
EXPECTED_PREFERENCES = 5_000
EXPECTED_JUMPS = 2_000
GRADES = 10
STAGES = 50
# How often a last stage that repeats is run, on average.
REPEATS = 200
LOOKS = 200
LOOK_NODES = 6_000
RANKED_STAGE = 200
RANKED_PAIRS = 500
ARMS = 50
ARM_SIZE = 20_000
# The fixed sample of the same strength, for a search among plans for counts.
SEARCHED_SIZE = 1_000
RATE = 10_000
SIMULATION_RUNS = 10_000_000
SIMULATED_VALUES = 2_000_000_000
QUADRATURE_NODES = 1_500
COUNT_COMBINATIONS = 500_000
CONDITIONAL_VALUES = 100_000
STUDENTIZED_STEPS = 60_000
GRID_STATES = 2_000_000
# The whole sizes that a re-estimation may choose among.
SIZE_STEPS = 50_000
# For beta priors on two proportions: one arm's size, and the pairs of counts over all looks.
ENUMERATED_ARM = 1_500
ENUMERATED_TABLES = 8_000_000
# For a search of their size: the fixed design's, times the square root of the number of looks.
SEARCHED_PAIRS = 1_000
