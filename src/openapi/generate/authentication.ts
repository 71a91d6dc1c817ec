import { UniqueNames } from '../../core/collections.ts'
import { type Json, type JsonObject, memberOf } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import { TEMPLATE_SUFFIX } from '../../script/keys.ts'
import type { OpenApiDocument } from '../document.ts'
import type { Operation } from '../operations.ts'
import type { Slot } from './filler.ts'
import { Gap } from './gap.ts'
import { variableName, wordsOf } from './names.ts'
import { toJsonPath } from './outputs.ts'
import { credentialsFor, requirementsOf, takesToken } from './security.ts'
import { isIdentity, type SignIn } from './sign-in.ts'
import { type Step, titleOf } from './step.ts'
import { isEmail, isPassword } from './unique.ts'

const TOKEN = '{token}'

/** How the calls of one file say who makes them. */
export class Authentication {
  readonly #document: OpenApiDocument
  readonly #signIn: SignIn | undefined
  readonly #need: (operation: Operation) => Step
  readonly #templates = new Map<string, { readonly name: string; readonly keys: JsonObject }>()
  // A template named implicit would apply to every call.
  readonly #names = new UniqueNames(['implicit'])

  /** `need` puts an operation into the file, unless it is there already. */
  constructor(document: OpenApiDocument, signIn: SignIn | undefined, need: (operation: Operation) => Step) {
    this.#document = document
    this.#signIn = signIn
    this.#need = need
  }

  templatesOf(steps: readonly Step[]): JsonObject[] {
    const used = [...this.#templates.values()].filter(({ name }) =>
      steps.some(({ template }) => template === name),
    )
    return used.map(({ name, keys }) => ({ name: name + TEMPLATE_SUFFIX, ...keys }))
  }

  /** Names the step's template, after adding the calls that get its token. */
  prepare(step: Step): void {
    const { login, signUp } = this.#signIn ?? {}
    if (step.operation === login && signUp && this.#need(signUp).gaps.length > 0)
      throw new Gap(`It needs the user from ${quote(titleOf(signUp))}, which is skipped.`)

    const sets = requirementsOf(this.#document, step.operation)
    const known = sets.filter((schemes) => schemes.every(({ kind }) => kind !== 'unknown'))
    const withToken = known.find((schemes) => schemes.some(takesToken))
    const token = withToken && this.#token()
    const schemes = (token && withToken) ?? known[0] ?? sets[0]
    if (!schemes) return
    const key = schemes.map(({ name }) => name).join(' and ')
    const template = this.#templates.get(key) ?? {
      keys: credentialsFor(schemes, token),
      name: this.#names.take(wordsOf(key).join('-') || 'auth'),
    }
    this.#templates.set(key, template)
    step.template = template.name
  }

  /** Whether the step runs as a user that the script signed up. */
  isNewUser({ template }: Step): boolean {
    const auth = [...this.#templates.values()].find(({ name }) => name === template)?.keys.auth
    return this.#signIn?.signUp !== undefined && memberOf(auth, 'bearer') === TOKEN
  }

  /** Keeps what the sign-up chooses in variables, for the login to send again. */
  supply(step: Step, { name, schema, fill }: Slot): Json | undefined {
    const { login, signUp } = this.#signIn ?? {}
    const isSecret = isPassword(name) || /^(?:confirm\w*password|password_?confirm\w*)$/i.test(name)
    if (!(isSecret || isIdentity(name)) || schema.type === 'object') return undefined
    const variable = isSecret ? 'password' : isEmail(schema, name) ? 'email' : variableName(name)
    if (step.operation === signUp) {
      if (!step.env.has(variable)) step.env.set(variable, fill(true))
      return `{${variable}}`
    }
    if (step.operation !== login) return undefined
    if (!signUp) return isSecret ? '{env:API_PASSWORD}' : '{env:API_USER}'
    const chosen = [...this.#need(signUp).env.keys()]
    return `{${chosen.includes(variable) ? variable : (chosen.find(isIdentity) ?? variable)}}`
  }

  #token(): string | undefined {
    const login = this.#signIn && this.#need(this.#signIn.login)
    if (!this.#signIn || !login || login.gaps.length > 0) return undefined
    login.bound.set('token', toJsonPath(this.#signIn.tokenPath))
    return TOKEN
  }
}
