"""Print the table of savings by number of stages in docs/multistage.md."""

from timing import compiled

QUESTIONS = {
    "mean": "one_mean(sd = 1) + hypotheses(null = mean <= 0, alternative = mean >= 0.2)",
    "proportion": "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.2)",
}


def planned(question, rule):
    return compiled(f"t <- {question} + errors(alpha = 0.05, beta = 0.2) + {rule}")["t"]


if __name__ == "__main__":
    for name, question in QUESTIONS.items():
        fixed = planned(question, "fixed()").constants()["max_n"]
        print(f"{name}: fixed sample of {fixed}")
        for stages in range(2, 6):
            found = planned(question, f"multistage(stages = {stages})").constants()
            asn = found["objective"].value
            saved = 1 - asn / fixed
            print(f"  {stages} stages: {asn:.1f}, {saved:.0%} saved, at most {found['max_n']}")
