//! The rate matching of the UMTS downlink (TS 25.212, 4.2.7).

/// The bits that stay when each parity stream is thinned evenly. The systematic one is left whole.
pub(super) fn punctured(coded: usize, length: usize) -> Vec<u32> {
    let (stream, removed) = ((coded / 3) as i64, (coded - length) as i64);
    let steps = [(0, 0), (2 * stream, (removed + 1) / 2 * 2), (stream, removed / 2)];
    let mut errors = [stream; 3];
    let mut stays = |n: usize| {
        let ((plus, minus), error) = (steps[n % 3], &mut errors[n % 3]);
        *error -= minus;
        let stays = *error > 0;
        *error += if stays { 0 } else { plus };
        stays
    };
    (0..coded).filter(|&n| stays(n)).map(|n| n as u32).collect()
}

pub(super) fn repeated(coded: usize, length: usize) -> Vec<u32> {
    let (mut matched, mut error) = (Vec::with_capacity(length), 1);
    for n in 0..coded as u32 {
        matched.push(n);
        error -= 2 * (length - coded) as i64;
        while error <= 0 {
            matched.push(n);
            error += 2 * coded as i64;
        }
    }
    matched
}
