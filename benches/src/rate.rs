//! A criterion measurement whose throughput is in GFLOP/s, and a share of the measured peak.

use std::time::{Duration, Instant};

use criterion::measurement::{Measurement, ValueFormatter, WallTime};
use criterion::{Criterion, Throughput};

/// Time on the wall. A benchmark gives its flops as [`Throughput::Elements`].
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    peak_gflops: f64,
}

impl Rate {
    /// A harness that judges its benchmarks against this peak.
    pub fn criterion(peak_gflops: f64) -> Criterion<Self> {
        let quick = Criterion::default()
            .warm_up_time(Duration::from_millis(300))
            .measurement_time(Duration::from_secs(1));
        quick.sample_size(10).with_measurement(Self { peak_gflops }).configure_from_args()
    }
}

impl Measurement for Rate {
    type Intermediate = Instant;
    type Value = Duration;

    fn start(&self) -> Instant {
        Instant::now()
    }

    fn end(&self, start: Instant) -> Duration {
        start.elapsed()
    }

    fn add(&self, a: &Duration, b: &Duration) -> Duration {
        *a + *b
    }

    fn zero(&self) -> Duration {
        Duration::ZERO
    }

    fn to_f64(&self, time: &Duration) -> f64 {
        time.as_nanos() as f64
    }

    fn formatter(&self) -> &dyn ValueFormatter {
        self
    }
}

impl ValueFormatter for Rate {
    fn format_throughput(&self, throughput: &Throughput, nanoseconds: f64) -> String {
        let (mut rate, peak) = ([nanoseconds], self.peak_gflops);
        let unit = self.scale_throughputs(nanoseconds, throughput, &mut rate);
        format!("{:.1} {unit} ({:.0}% of {peak:.0})", rate[0], 100.0 * rate[0] / peak)
    }

    fn scale_values(&self, typical: f64, values: &mut [f64]) -> &'static str {
        WallTime.formatter().scale_values(typical, values)
    }

    fn scale_throughputs(&self, typical: f64, throughput: &Throughput, values: &mut [f64]) -> &'static str {
        let Throughput::Elements(flops) = *throughput else {
            return WallTime.formatter().scale_throughputs(typical, throughput, values);
        };
        values.iter_mut().for_each(|nanoseconds| *nanoseconds = flops as f64 / *nanoseconds);
        "GFLOP/s"
    }

    fn scale_for_machines(&self, values: &mut [f64]) -> &'static str {
        WallTime.formatter().scale_for_machines(values)
    }
}
