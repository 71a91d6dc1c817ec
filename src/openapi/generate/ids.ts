import { UniqueNames } from '../../core/collections.ts'
import type { Json } from '../../core/json/value.ts'
import { quote } from '../../core/wording.ts'
import type { Operation } from '../operations.ts'
import { Filler, type Slot } from './filler.ts'
import { attempt, Gap } from './gap.ts'
import { type Parameter, parametersOf } from './inputs.ts'
import { literal } from './literal.ts'
import { plainName, variableName } from './names.ts'
import { isSafe } from './order.ts'
import { toJsonPath } from './outputs.ts'
import { pathTextOf } from './parameters.ts'
import type { Resource, Resources } from './resources.ts'
import type { Schema, Schemas } from './schema.ts'
import { type Step, titleOf } from './step.ts'

/** Gives the step of an operation that has run by now, adding it to the file if need be. Nothing if it cannot run. */
type Earlier = (operation: Operation) => Step | undefined

/** The ids of one file: which step binds each, and where the others use it. */
export class Ids {
  readonly #schemas: Schemas
  readonly #resources: Resources
  readonly #earlier: Earlier
  readonly #variables = new Map<string, string>()
  readonly #names = new UniqueNames(
    ['token', 'email', 'emailAddress', 'password', 'userName', 'baseUrl'],
    (name, count) => name + count,
  )

  constructor(schemas: Schemas, resources: Resources, earlier: Earlier) {
    this.#schemas = schemas
    this.#resources = resources
    this.#earlier = earlier
  }

  /** A parameter that nothing fills stays a placeholder, for the user to bind. */
  fillUrl(step: Step): void {
    const path = step.operation.path.replace(/#.*/s, '')
    const parameters = attempt(() => parametersOf(this.#schemas, step.operation), step.gaps) ?? []
    step.url = path.replace(/\{([^{}]*)\}|\{/g, (whole: string, name: string | undefined, index: number) => {
      if (name === undefined) return '%7B'
      const parameter = parameters.find((each) => each.place === 'path' && each.name === name)
      const resource = this.#resources.at(path.slice(0, index + whole.length))
      const text = attempt(() => this.#segment(step, name, parameter, resource), step.gaps)
      return text ?? `{${variableName(name)}}`
    })
  }

  /** For a member that is the id of what the step is about, or that refers to another resource. */
  supply(step: Step, { name, schema, depth, fill }: Slot): Json | undefined {
    const isOwnId = (resource: Resource): boolean => depth === 1 && resource.idNames.includes(plainName(name))
    const created = this.#resources.createdBy(step.operation)
    if (created && isOwnId(created)) {
      if (created.creation?.id.from === 'response') return fill(true)
      const variable = this.#variableOf(created)
      if (!step.env.has(variable)) step.env.set(variable, fill(true))
      return placeholderOf(variable, schema)
    }
    const subject = this.#resources.at(step.operation.path)
    const resource = subject && isOwnId(subject) ? subject : this.#resources.referredToBy(name)
    const variable = resource && this.created(resource)
    return variable && placeholderOf(variable, schema)
  }

  /** The variable that holds the id of one that this file creates. */
  created(resource: Resource): string | undefined {
    const { creation } = resource
    const step = creation && this.#earlier(creation.operation)
    if (!creation || !step) return undefined
    const variable = this.#variableOf(resource)
    if (creation.id.from === 'response') step.bound.set(variable, toJsonPath(creation.id.path))
    else if (creation.id.from === 'location') step.locationId = variable
    else if (!step.env.has(variable)) return undefined
    return variable
  }

  #segment(
    step: Step,
    name: string,
    parameter: Parameter | undefined,
    resource: Resource | undefined,
  ): string {
    const { operation } = step
    if (resource?.creation?.operation === operation) {
      const schema = parameter?.schema ?? this.#schemas.of(undefined)
      const variable = this.#variableOf(resource)
      step.env.set(variable, new Filler(() => undefined, true).value(schema, name, parameter?.example, true))
      return `{${variable}}`
    }
    const own = resource && this.created(resource)
    if (own) {
      step.isAboutOwnData = true
      return `{${own}}`
    }
    const given = parameter && pathTextOf(parameter)
    if (given !== undefined) return literal(given)

    // What a list holds is somebody's data, so it is only read, or given a child that the script creates.
    const isHarmless = isSafe(operation) || this.#isAboutChildOf(resource, operation)
    const listing = isHarmless ? resource?.listing : undefined
    const list = listing && this.#earlier(listing.operation)
    if (resource && listing && list) {
      const variable = this.#variableOf(resource, 'first ')
      list.bound.set(variable, toJsonPath(listing.path))
      return `{${variable}}`
    }
    const creator = resource?.creation && quote(titleOf(resource.creation.operation))
    throw new Gap(
      creator
        ? `{${name}} would come from ${creator}, which cannot run.`
        : `No operation is known to create {${name}}. Give that parameter an example.`,
    )
  }

  #isAboutChildOf(parent: Resource | undefined, operation: Operation): boolean {
    const subject =
      this.#resources.createdBy(operation) ?? this.#resources.at(operation.path.replace(/[^}]*$/, ''))
    return subject !== parent && subject?.creation !== undefined
  }

  #variableOf({ shape, noun, parameter }: Resource, prefix = ''): string {
    const wanted = plainName(parameter).startsWith(plainName(noun)) ? parameter : `${noun} ${parameter}`
    const variable = this.#variables.get(prefix + shape) ?? this.#names.take(variableName(prefix + wanted))
    this.#variables.set(prefix + shape, variable)
    return variable
  }
}

function placeholderOf(variable: string, { type }: Schema): string {
  return type === 'string' ? `{${variable}}` : `{@${variable}@}`
}
