"""The names of the paper's datasets and figures, for the rules."""

# Each dataset with its title. The function of the same name in runs.py solves it.
DATASETS = {
    "orbits": "The paper's model without noise, below, at and above its critical rate",
    "escape": "First passage through thresholds at many distances, at the paper's small and large noise",
    "indicators": "Early-warning indicators at the paper's point, for several domains",
    "density": "The density at the paper's point",
    "paths": "Optimal paths at the paper's point, from several starts",
    "continuation": "The paper's continuation in x_T and in T_end",
}
FIGURES = (
    "fig01_ramp",
    "fig02_manifolds",
    "fig03_indicators",
    "fig04_escape_rate",
    "fig05_end_time",
    "fig06_phase_portrait",
    "fig07_escape_and_path",
    "fig08_thresholds_and_path",
    "fig09_density",
    "fig10_timing",
    "fig11_action",
    "fig12_domain_width",
    "fig13_thresholds",
    "fig14_after_step_two",
    "fig15_after_step_three",
    "plane_probability",
    "plane_path_and_peak",
)
