# Writes the SAS files of this folder with haven 2.5.5: padded texts and special missing values.
library(haven)
rows <- data.frame(
  USUBJID = sprintf("S-%02d   ", 1:8),
  ARM = c("Médicament ", "Placebo    ")[c(1, 2, 1, 2, 2, 1, 1, 2)],
  AVAL = c(1.5, -0.25, 2, 0.75, 1.125, tagged_na("A"), NA, tagged_na("Z"))
)
suppressWarnings(write_sas(rows, "rows.sas7bdat"))
write_xpt(rows, "rows.xpt", version = 5)
