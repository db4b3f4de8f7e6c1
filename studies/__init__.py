"""The paper's studies, the benchmarks and the calibration, on the public interface of ``bayeslasso``."""
