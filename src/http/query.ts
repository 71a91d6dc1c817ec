export type Pair = readonly [name: string, value: string]

/** `encodeURIComponent`, which would throw on half of a surrogate pair. */
export function percentEncode(text: string): string {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, '\uFFFD'))
}

export function encodePairs(pairs: readonly Pair[]): string {
  return pairs.map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`).join('&')
}

/** Leaves what is there as it is spelt, which `URLSearchParams` would not. */
export function appendQuery(url: string, pairs: readonly Pair[]): string {
  if (pairs.length === 0) return url
  const [address = ''] = url.split('#')
  const separator = !address.includes('?') ? '?' : /[?&]$/.test(address) ? '' : '&'
  return address + separator + encodePairs(pairs)
}
