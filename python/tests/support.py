import numpy as np

DTYPES = [np.float32, np.float64, np.complex64, np.complex128]


def gaussian(rows, cols, dtype=np.float64, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, rows, cols))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


def with_spectrum(rows, cols, sigma, dtype=np.float64):
    wide = np.result_type(dtype, np.float64)
    u, v = (
        np.linalg.qr(gaussian(order, len(sigma), wide, seed))[0] for seed, order in enumerate((rows, cols))
    )
    return ((u * sigma) @ v.conj().T).astype(dtype)


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)
