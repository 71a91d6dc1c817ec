/**
 * Makes `instanceof` know the class's other copies. One process can hold several: ESM and CommonJS, one in
 * each Jest sandbox, and the one that the foreign formats load.
 */
export function brand(type: abstract new (...args: never[]) => object, name: string): void {
  const mark = Symbol.for(`callsheet.${name}`)
  Object.defineProperty(type.prototype, mark, { value: true })
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: { prototype: object }, value: unknown): boolean {
      if (typeof value !== 'object' || value === null) return false
      return this === type ? mark in value : Object.prototype.isPrototypeOf.call(this.prototype, value)
    },
  })
}
