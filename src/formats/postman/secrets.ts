// Finds the secrets that are written in a collection, since a code frame could show them before any is sent.
import { findSecretsInHeader, findSecretsInUrl, type FormatContext, memberOf, type Node } from '../kit.ts'
import { parametersOf } from './auth.ts'
import { maskLiteral } from './variables.ts'

/** These parts have only prose, saved examples and code. */
const IGNORED = new Set(['description', 'response', 'event'])

export function findSecretsInCollection(node: Node, context: FormatContext): void {
  const { secrets, findSecrets } = context
  // A header, a parameter, a form field and a variable all have this form.
  const [key, value] = [memberOf(node.value, 'key'), memberOf(node.value, 'value')]
  if (typeof key === 'string' && typeof value === 'string' && !value.includes('{{'))
    findSecretsInHeader(key, value, secrets)

  for (const item of node.items ?? []) findSecretsInCollection(item, context)
  for (const [name, member] of node.members ?? []) {
    if (name === 'auth') findSecretsInAuth(member, context)
    else if (typeof member.value !== 'string') {
      if (!IGNORED.has(name)) findSecretsInCollection(member, context)
    } else if (name === 'raw') findSecrets({ ...member, value: member.value.replace(/\{\{.*?\}\}/g, '') })
    else if (name === 'url' || name === 'request') findSecretsInUrl(member.value, secrets)
  }
}

/** Postman keeps the values of the types that are not selected, too. */
function findSecretsInAuth({ members = new Map<string, Node>() }: Node, { secrets }: FormatContext): void {
  for (const [type, { value }] of members) {
    for (const [name, parameter] of parametersOf(value)) {
      const isSecret = secrets.isSecretName(name) && !/^(?:addTokenTo|showPassword)$/.test(name)
      if (isSecret || (type === 'apikey' && name === 'value')) maskLiteral(parameter, secrets)
    }
  }
}
