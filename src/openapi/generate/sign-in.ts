import type { Path } from '../../core/json/value.ts'
import type { Operation } from '../operations.ts'
import { attempt } from './gap.ts'
import { requestBodyOf } from './inputs.ts'
import { plainName, wordsOf } from './names.ts'
import { answerOf, readableNames } from './outputs.ts'
import type { Schema, Schemas } from './schema.ts'
import { requirementsOf, takesToken } from './security.ts'
import { isPassword } from './unique.ts'

/** The operations through which a script can get its own token. */
export interface SignIn {
  readonly login: Operation
  readonly tokenPath: Path
  /** Without one, the user must exist already. */
  readonly signUp: Operation | undefined
}

const SIGN_UP = /\b(?:sign ?up|regist\w+)\b/
const LOGIN = /\b(?:log ?[io]n|sign ?in|sessions?|tokens?|auth|authenticat\w+)\b/
const NEW_USER = /\b(?:user|account|customer|member)s?$/
const OTHER_USE = /\b(?:reset|forgot|change|refresh|verify|confirm)\b/

export function isIdentity(name: string): boolean {
  return /^(?:email(?:address)?|user(?:name)?|login|identifier)$/.test(plainName(name))
}

export function isLogout({ path }: Operation): boolean {
  return /\b(?:log|sign) ?(?:out|off)\b/.test(wordsOf(path).join(' '))
}

export function findSignIn(schemas: Schemas, operations: readonly Operation[]): SignIn | undefined {
  const candidates = operations.filter((each) => attempt(() => takesCredentials(schemas, each)))
  const says = (pattern: RegExp, { path, node }: Operation): boolean =>
    [path, node.members?.get('operationId')?.value ?? ''].some((text) =>
      pattern.test(wordsOf(String(text)).join(' ')),
    )
  const usable = candidates.filter((each) => !says(OTHER_USE, each))
  for (const login of usable.filter((each) => says(LOGIN, each) && !says(SIGN_UP, each))) {
    const tokenPath = attempt(() => tokenIn(answerOf(schemas, login)))
    if (!tokenPath) continue
    const others = usable.filter((each) => each !== login)
    const signUp =
      others.find((each) => says(SIGN_UP, each)) ??
      others.find((each) => says(NEW_USER, each) && !says(LOGIN, each))
    return { login, tokenPath, signUp }
  }
  return undefined
}

function takesCredentials(schemas: Schemas, operation: Operation): boolean {
  if (operation.method !== 'POST' || operation.path.includes('{')) return false
  const needsToken = requirementsOf(schemas.document, operation).some((schemes) => schemes.some(takesToken))
  const body = requestBodyOf(schemas, operation)?.schema
  if (needsToken || !body) return false
  const holders = [body, ...body.propertyNames.map((name) => body.property(name))]
  return holders.some(({ propertyNames }) => propertyNames.some(isPassword) && propertyNames.some(isIdentity))
}

function tokenIn(schema: Schema, mayDescend = true): Path | undefined {
  const names = readableNames(schema)
  const isToken = (name: string): boolean =>
    /^(?:(?:access|auth|bearer|session|jwt)?token|jwt|access)$/.test(plainName(name)) &&
    schema.property(name).type !== 'object'
  const own = names.find(isToken)
  if (own !== undefined) return [own]
  for (const name of mayDescend ? names : []) {
    const inner = tokenIn(schema.property(name), false)
    if (inner) return [name, ...inner]
  }
  return undefined
}
