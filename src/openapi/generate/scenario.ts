import type { JsonObject } from '../../core/json/value.ts'
import type { Operation } from '../operations.ts'
import { Authentication } from './authentication.ts'
import type { Supply } from './filler.ts'
import { attempt } from './gap.ts'
import { Ids } from './ids.ts'
import { deepestFirst, inWorkingOrder } from './order.ts'
import { fillRequest } from './request.ts'
import type { Resources } from './resources.ts'
import type { Schemas } from './schema.ts'
import { isLogout, type SignIn } from './sign-in.ts'
import { newStep, type Step } from './step.ts'

interface Api {
  readonly schemas: Schemas
  readonly resources: Resources
  readonly signIn: SignIn | undefined
}

/** The calls of one file. Files share nothing, so each also makes, and removes, what it needs of other tags. */
export class Scenario {
  readonly #api: Api
  readonly #authentication: Authentication
  readonly #ids: Ids
  readonly #begun = new Map<Operation, Step>()
  /** In the order they run. One that is begun and not here yet is waiting for the step being written. */
  readonly #written = new Set<Step>()

  constructor(api: Api) {
    this.#api = api
    this.#authentication = new Authentication(api.schemas.document, api.signIn, (each) => this.#need(each))
    this.#ids = new Ids(api.schemas, api.resources, (operation) => {
      const step = this.#need(operation)
      return this.#written.has(step) && step.gaps.length === 0 ? step : undefined
    })
  }

  write(operations: readonly Operation[]): { templates: JsonObject[]; steps: Step[] } {
    const { resources } = this.#api
    const logouts = operations.filter(isLogout)
    const deletions = operations.filter((each) => each.method === 'DELETE' && !isLogout(each))
    const work = operations.filter((each) => !logouts.includes(each) && !deletions.includes(each))
    for (const operation of inWorkingOrder(work, resources)) this.#need(operation)

    // Written now and moved afterwards, so that whatever they need is created before anything is removed.
    const endings = [...deepestFirst(deletions), ...logouts].map((operation) => this.#need(operation))
    const cleanups = this.#cleanups()
    const others = endings.filter((step) => !cleanups.includes(step))
    const isPart = ({ operation }: Step): boolean => operation.path.includes('{') && !isLogout(operation)
    const last = [...others.filter(isPart), ...cleanups, ...others.filter((step) => !isPart(step))]
    const steps = [...[...this.#written].filter((step) => !last.includes(step)), ...last].filter(
      (step) => step.gaps.length === 0 || operations.includes(step.operation),
    )
    return { templates: this.#authentication.templatesOf(steps), steps }
  }

  /** The newest goes first, since it may belong or refer to an older one. */
  #cleanups(): Step[] {
    const cleanups: Step[] = []
    for (const { operation } of this.#written) {
      const resource = this.#api.resources.createdBy(operation)
      if (!resource?.removal || !this.#ids.created(resource)) continue
      cleanups.unshift(Object.assign(this.#need(resource.removal), { isCleanup: true }))
    }
    return cleanups
  }

  #mayDelete(step: Step): boolean {
    const { operation, url } = step
    const putsIt = (other: Step): boolean =>
      other.operation.method === 'PUT' && other.url === url && other.gaps.length === 0
    const hasId = operation.path.includes('{')
    // A PUT of `/avatar` makes one, but a PUT of `/users/7` only changes what was there.
    const isPut = !operation.path.endsWith('}') && [...this.#written].some(putsIt)
    return (
      step.isAboutOwnData || isPut || isLogout(operation) || (!hasId && this.#authentication.isNewUser(step))
    )
  }

  #need(operation: Operation): Step {
    const begun = this.#begun.get(operation)
    if (begun) return begun
    const step = newStep(operation)
    this.#begun.set(operation, step)
    attempt(() => this.#authentication.prepare(step), step.gaps)
    this.#ids.fillUrl(step)
    const supply: Supply = (slot) => this.#authentication.supply(step, slot) ?? this.#ids.supply(step, slot)
    const created = this.#api.resources.createdBy(operation)
    fillRequest(
      step,
      this.#api.schemas,
      supply,
      created?.creation?.id.from === 'response' ? created.idNames : [],
    )
    if (operation.method === 'DELETE' && step.gaps.length === 0 && !this.#mayDelete(step))
      step.gaps.push('It would delete something that this script did not create.')
    this.#written.add(step)
    return step
  }
}
