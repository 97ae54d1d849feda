// The bars to beat: IT++ on one core, in each CPU second.
// turbo:  information bits of the UMTS code; scaled max-log, 6 iterations, no early stop.
// viterbi: information bits of the code 133/171, in blocks of 1000 with a tail.
// sphere: vectors of 8 QPSK symbols, each through a fresh 11 x 8 matrix of CN(0, 1), N0 = 0.8.
#include <itpp/itcomm.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string>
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

static double turbo_bits_per_second(int k) {
  const int blocks = 51200 / k;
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

static double viterbi_bits_per_second() {
  const int k = 1000, blocks = 100;
  Convolutional_Code codec;
  codec.set_generator_polynomials(ivec("91 121"), 7);  // 133 and 171 in octal
  bvec decoded;
  vec received = BPSK().modulate_bits(codec.encode_tail(randb(k))) + 0.8 * randn(2 * k + 12);
  return k * blocks / median_seconds([&] {
    for (int i = 0; i < blocks; i++) codec.decode_tail(received, decoded);
  });
}

static double sphere_vectors_per_second() {
  const int rows = 11, cols = 8, n = 5000;
  const double n0 = 0.8;
  ND_UPAM pam(2 * cols, 2);
  std::vector<mat> matrices;
  std::vector<vec> received;
  for (int i = 0; i < n; i++) {
    cmat h = randn_c(rows, cols) / std::sqrt(2.0);
    mat a = real(h), b = imag(h);
    matrices.push_back(concat_vertical(concat_horizontal(a, mat(-b)), concat_horizontal(b, a)));
    received.push_back(matrices[i] * pam.modulate_bits(randb(2 * cols)) + std::sqrt(n0 / 2) * randn(2 * rows));
  }
  QLLRvec decisions;
  return n / median_seconds([&] {
    for (int i = 0; i < n; i++) pam.sphere_decoding(received[i], matrices[i], 10 * std::sqrt(cols * n0), 1e3, 1.5, decisions);
  });
}

// The argument is the turbo code's K, 0 for the sphere decoder, or "viterbi".
int main(int, char **arguments) {
  const int k = std::atoi(arguments[1]);
  const bool viterbi = std::string(arguments[1]) == "viterbi";
  std::printf("%.0f\n", viterbi ? viterbi_bits_per_second() : k ? turbo_bits_per_second(k) : sphere_vectors_per_second());
}
