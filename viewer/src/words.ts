// Numbers as the page tells them.

export function counted(count: number): string {
  const format = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
  return format.format(count);
}

export function short(value: number, digits = 3): string {
  return Number(value.toPrecision(digits)).toString();
}

/** A measured length, to the millimetre. */
export function metres(lengthM: number): string {
  return `${lengthM.toFixed(3)} m`;
}

/** An error or a residual, in the unit that suits it. */
export function roughly(lengthM: number): string {
  const size = Math.abs(lengthM);
  if (size < 0.0995) return `${Math.round(1000 * lengthM) + 0} mm`;
  return size < 0.995 ? `${Math.round(100 * lengthM)} cm` : `${short(lengthM, 2)} m`;
}

/** The largest of 1, 2 and 5 times a power of ten that is no larger. */
export function roundBelow(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((factor) => factor * power <= value) ?? 1);
}

/** For a file that a person may read. */
export function rounded(values: Iterable<number>, decimals = 3): number[] {
  return [...values].map((value) => Number(value.toFixed(decimals)));
}
