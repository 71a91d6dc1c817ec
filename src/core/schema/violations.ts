import type { ErrorObject } from 'ajv'
import { formatPath, type Json, memberOf, type Path, unescapeToken } from '../json/value.ts'
import { pluralize, preview } from '../wording.ts'

export interface Violation {
  readonly path: Path
  readonly message: string
}

const MAX_VIOLATIONS = 20

export function toViolation({ instancePath, keyword, params, message }: ErrorObject, root: Json): Violation {
  const path: (string | number)[] = []
  let value: Json | undefined = root
  for (const token of instancePath.split('/').slice(1)) {
    const key: string | number = Array.isArray(value) ? Number(token) : unescapeToken(token)
    path.push(key)
    value = memberOf(value, key)
  }
  const extra = params.additionalProperty
  if (typeof extra === 'string') return { path: [...path, extra], message: 'is not allowed' }
  if (keyword === 'required')
    return { path: [...path, String(params.missingProperty)], message: 'is missing' }
  if (keyword === 'false schema') return { path, message: 'is not allowed' }
  return { path, message: `${message}, but is ${preview(value, 80)}` }
}

/** The first continues the caller's line, so that this line makes sense alone. */
export function describeViolations(violations: readonly Violation[]): string {
  const lines = violations
    .slice(0, MAX_VIOLATIONS)
    .map(({ path, message }) => `  ${formatPath(path)} ${message}`)
  const more = violations.length - lines.length
  return [...new Set(lines), ...(more > 0 ? [`  and ${pluralize(more, 'more violation')}`] : [])]
    .join('\n')
    .trimStart()
}
