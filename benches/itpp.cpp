// The bar to beat: IT++'s UMTS turbo decoder on one core, in information bits a CPU second.
// K = 1024, scaled max-log, 6 iterations, no early stop.
#include <itpp/itcomm.h>

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <vector>
using namespace itpp;

template <class F> static double median_seconds(F run) {
  std::vector<double> times;
  for (int i = 0; i < 5; i++) {
    std::clock_t start = std::clock();
    run();
    times.push_back(double(std::clock() - start) / CLOCKS_PER_SEC);
  }
  std::sort(times.begin(), times.end());
  return times[2];
}

static double turbo_bits_per_second() {
  const int k = 1024, blocks = 100;
  const double n0 = (3.0 * k + 12) / k / inv_dB(1.0);
  ivec generators("11 13");  // 13 and 15 in octal
  Turbo_Codec codec;
  codec.set_parameters(generators, generators, 4, wcdma_turbo_interleaver_sequence(k), 6, "LOGMAX", 0.7, false);
  codec.set_awgn_channel_parameters(1.0, n0);
  bvec coded, decoded;
  codec.encode(randb(k * blocks), coded);
  vec received = BPSK().modulate_bits(coded) + std::sqrt(n0 / 2) * randn(coded.size());
  return k * blocks / median_seconds([&] { codec.decode(received, decoded); });
}

int main() { std::printf("%.0f\n", turbo_bits_per_second()); }
