"""Replaces a file that holds a volume by HomCloud's diagram of it, and its time."""

import sys
import time

import homcloud.interface as homcloud
import numpy as np

values = np.load(sys.argv[1])["values"]
start = time.perf_counter()
result = homcloud.PDList.from_bitmap_levelset(values)
seconds = time.perf_counter() - start
diagrams = [result.dth_diagram(degree) for degree in range(values.ndim)]
np.savez(sys.argv[1], *(np.column_stack([d.births, d.deaths]) for d in diagrams), seconds=seconds)
