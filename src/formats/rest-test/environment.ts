import {
  type ActionContext,
  type FormatContext,
  isSecretName,
  type Json,
  memberOf,
  ownVariable,
  toText,
} from '../kit.ts'

export type Definition = readonly [name: string, written: string]
export type Environment = (name: string) => string | undefined

const SHELL_NAME = /\$(?:\{(?:env\.)?([^{}]+)\}|([A-Za-z_]\w*))/g

export function environmentAtLoad(
  definitions: readonly Definition[],
  { vars, environment }: FormatContext,
): Environment {
  return layered(definitions, (name) => textOf(memberOf(vars, name)) ?? environment(name))
}

export function environmentAtRun(definitions: readonly Definition[], context: ActionContext): Environment {
  const lookUp = layered(
    definitions,
    (name) => textOf(ownVariable(name, context.variables)) ?? context.environment(name),
  )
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
