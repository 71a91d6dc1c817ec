const SECRET_WORD =
  /pass(?:word|wd|phrase)|(?:^|[^a-z])(?:pass|pwd|jwt)(?![a-z])|secret(?!ar)|token(?!i[sz])|credential|(?:api|access|private|subscription|auth)[^a-z]?key/
const ABOUT_A_SECRET =
  /[^a-z](?:ur[li]|endpoint|path|file|type|name|count|length|limit|policy|status|required|enabled|ttl|expiry|expires(?:[^a-z]in)?|[a-z]+(?:ed|es)[^a-z]at)$/
/** A CORS header, the counts that language models report, and cursors for paging. */
const LOOKALIKE =
  /allow[^a-z]credentials$|(?:^|[^a-z])(?:max|min|num|total|prompt|completion|input|output)[^a-z]tokens$|(?:^|[^a-z])(?:page|next|continuation|pagination)[^a-z]token$/

/** A quick first test, which is false for nearly all text. It must match whatever `SECRET_WORD` does. */
export function mayNameSecret(text: string): boolean {
  return /pass|pwd|jwt|secret|token|credential|key/i.test(text)
}

/** True for `dbPassword` and `X-Api-Key`, but not for `tokenUrl`, which only says where a secret is. */
export function isSecretName(name: string): boolean {
  if (!mayNameSecret(name)) return false
  const words = name.replace(/([a-z\d])([A-Z])/g, '$1_$2').toLowerCase()
  return (
    (SECRET_WORD.test(words) || SECRET_WORD.test(name.toLowerCase())) &&
    !ABOUT_A_SECRET.test(words) &&
    !LOOKALIKE.test(words)
  )
}

export function isCredentialHeader(name: string): boolean {
  return /authorization$|^(?:set-)?cookie$|^x-(?:auth|session)(?:-id)?$/i.test(name) || isSecretName(name)
}

/** Wider than `isCredentialHeader`: it would be wrong to mask all of these, but it is safe not to forward them. */
export function mayBeCredentialHeader(name: string): boolean {
  return isCredentialHeader(name) || /(?<!idempotency)[-_](?:key|auth|signature)$/i.test(name)
}
