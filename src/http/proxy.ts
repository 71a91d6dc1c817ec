import { BlockList, isIP } from 'node:net'
import { portOf } from './port.ts'

export interface ProxySettings {
  /** A proxy for every request, or `false` for none. Left out, the environment decides. */
  readonly proxy?: string | false | undefined
  readonly environment: (name: string) => string | undefined
}

export function proxyFor(url: URL, { proxy, environment }: ProxySettings): string | undefined {
  if (proxy !== undefined) return proxy || undefined
  if (isLoopback(url.hostname)) return undefined
  const variable = (name: string): string | undefined =>
    (environment(name) || environment(name.toUpperCase()))?.trim()
  const address = variable(url.protocol === 'https:' ? 'https_proxy' : 'http_proxy')
  if (!address || isExempt(url, variable('no_proxy') ?? '')) return undefined
  return address.includes('://') ? address : `http://${address}`
}

function isLoopback(hostname: string): boolean {
  return /^(?:(?:.*\.)?localhost\.?|127(?:\.\d+){3}|\[::(?:1|ffff:7f..:\w+)?\]|0\.0\.0\.0)$/.test(hostname)
}

/** An entry names a host and those below it, with an optional port; or an address or a range of them. */
function isExempt(url: URL, noProxy: string): boolean {
  const port = portOf(url)
  return (noProxy.toLowerCase().match(/[^\s,]+/g) ?? []).some((entry) => {
    const [, host = '', onlyPort = port] = /^\*?\.?(.*?)(?::(\d+))?$/.exec(entry) ?? []
    return (
      entry === '*' ||
      isInRange(url.hostname.replace(/^\[|\]$/g, ''), entry) ||
      (onlyPort === port && (url.hostname === host || url.hostname.endsWith(`.${host}`)))
    )
  })
}

function isInRange(address: string, range: string): boolean {
  const version = isIP(address)
  const family = version === 4 ? 'ipv4' : 'ipv6'
  const width = version === 4 ? 32 : 128
  const [, start = '', bits = width] = /^(.*?)(?:\/(\d+))?$/.exec(range) ?? []
  if (version === 0 || isIP(start) !== version || Number(bits) > width) return false
  const list = new BlockList()
  list.addSubnet(start, Number(bits), family)
  return list.check(address, family)
}
