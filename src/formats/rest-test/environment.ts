import { isSecretName } from '../../http/credentials.ts'
import { CALL_VARIABLES } from '../../script/known-variables.ts'
import type { Context } from '../../script/plugin.ts'
import { type Json, type JsonObject, memberOf } from '../../source/json.ts'
import { toText } from '../../source/json-text.ts'
import type { FormatContext } from '../format.ts'

export type Definition = readonly [name: string, written: string]
export type Environment = (name: string) => string | undefined

const SHELL_NAME = /\$(?:\{(?:env\.)?([^{}]+)\}|([A-Za-z_]\w*))/g
/** Native scripts are given these. Here they would hide that a name is not set. */
const PROVIDED = new Set<string>([...CALL_VARIABLES, 'name', 'status', 'failedAssertionCount'])

export function environmentAtLoad(
  definitions: readonly Definition[],
  { vars, environment }: FormatContext,
): Environment {
  return layered(definitions, (name) => textOf(memberOf(vars, name)) ?? environment(name))
}

export function environmentAtRun(
  definitions: readonly Definition[],
  vars: JsonObject,
  context: Context,
): Environment {
  const variable = (name: string): Json | undefined =>
    PROVIDED.has(name) ? memberOf(vars, name) : context.variables.get(name)
  const lookUp = layered(definitions, (name) => textOf(variable(name)) ?? context.environment(name))
  return (name) => {
    const value = lookUp(name)
    if (value !== undefined && isSecretName(name)) context.mask(value)
    return value
  }
}

/** As in a shell, a value sees those defined before it, and a name that is not set is empty. */
function layered(definitions: readonly Definition[], outside: Environment): Environment {
  return definitions.reduce((before: Environment, [defined, written]): Environment => {
    let value: string | undefined
    const fill = (_: string, braced?: string, bare = ''): string => before(braced ?? bare) ?? ''
    return (name) => (name === defined ? (value ??= written.replace(SHELL_NAME, fill)) : before(name))
  }, outside)
}

function textOf(value: Json | undefined): string | undefined {
  return value === undefined ? undefined : toText(value)
}
