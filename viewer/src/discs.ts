// Draws each surfel as a lit disc: a point sprite, in which each pixel's ray meets the disc's plane.

import { GLSL3, RawShaderMaterial, Vector2, Vector3 } from "three";

import { type Colouring, COLOURINGS, scaleOf } from "./colouring";
import type { MapFacts, Range } from "./server";

const MOST_STOPS = 6;
/** Discs are drawn this much larger, which closes the gaps where returns were few. */
const OVERLAP = 1.3;

const SHARED = /* glsl */ `
precision highp float;
uniform mat4 projectionMatrix, viewMatrix;
uniform bool isOrthographic;
uniform vec2 screen, slice;
`;

const VERTEX = /* glsl */ `${SHARED}
uniform mat4 modelMatrix, modelViewMatrix;
uniform bool seeThrough;
uniform int colouring, stopCount;
uniform vec3 stops[${MOST_STOPS}];
uniform vec2 heights;
in vec4 position;  // The last is the radius.
in vec4 normal;
in vec4 paint;     // The camera's colour, and the intensity.
in vec2 history;   // Time and sigma.
flat out vec4 disc;    // Centre and radius, in the eye's frame.
flat out vec4 facing;  // The normal there, and the height in the world.
flat out vec4 colour;  // The last is the size of a pixel.

vec3 onScale(float share) {
  float place = clamp(share, 0.0, 0.9999) * float(stopCount - 1);
  return mix(stops[int(place)], stops[int(place) + 1], fract(place));
}

vec3 albedo(float height) {
  if (colouring == 0) return paint.rgb == vec3(0) ? vec3(0.36, 0.38, 0.42) : paint.rgb;
  if (colouring == 2) return 0.62 + 0.36 * normal.xyz;
  float rise = (height - heights.x) / (heights.y - heights.x);
  return onScale(colouring == 1 ? rise : colouring == 3 ? paint.a : history[colouring - 4]);
}

void main() {
  vec3 centre = (modelViewMatrix * vec4(position.xyz, 1)).xyz;
  float radius = ${OVERLAP} * position.w * modelMatrix[0][0];
  float height = (modelMatrix * vec4(position.xyz, 1)).z;
  vec3 outward = normalize(normal.xyz);
  vec3 turned = mat3(viewMatrix) * outward;
  vec3 toEye = isOrthographic ? vec3(0, 0, 1) : -normalize(centre);
  float cosine = dot(turned, toEye);

  gl_Position = projectionMatrix * vec4(centre, 1);
  float pixel = 2.0 * gl_Position.w / (projectionMatrix[1][1] * screen.y);
  // Away from the middle of the picture, perspective stretches a disc.
  gl_PointSize = max(2.0 * radius / (pixel * max(toEye.z, 0.3)), 1.0) + 0.5;
  // Seen from straight above, a wall is edge on, and must not flicker in and out.
  bool isBack = cosine < (isOrthographic ? -0.3 : 0.0);
  if ((seeThrough && isBack) || height < slice.x - radius || height > slice.y + radius) {
    gl_Position = vec4(2, 2, 2, 1);
    return;
  }
  if (isBack) outward = -outward, turned = -turned;

  const vec3 sun = normalize(vec3(0.55, 0.3, 0.78));
  float light = 0.42 + 0.08 * outward.z + 0.34 * (0.5 + 0.5 * dot(outward, sun)) + 0.26 * abs(cosine);
  if (colouring == 0) light = mix(light, 1.08, 0.65);  // A photograph has its own shading.
  disc = vec4(centre, radius);
  facing = vec4(turned, height);
  colour = vec4(albedo(height) * light, pixel);
}
`;

const FRAGMENT = /* glsl */ `${SHARED}
flat in vec4 disc, facing, colour;
layout(location = 0) out vec4 outColour;
layout(location = 1) out vec4 outNormal;

void main() {
  vec2 sight = (2.0 * gl_FragCoord.xy / screen - 1.0) /
               vec2(projectionMatrix[0][0], projectionMatrix[1][1]);
  vec3 origin = isOrthographic ? vec3(sight, 0) : vec3(0);
  vec3 ray = isOrthographic ? vec3(0, 0, -1) : vec3(sight, -1);
  vec3 hit = origin + ray * dot(disc.xyz - origin, facing.xyz) / dot(ray, facing.xyz);
  float rim = distance(hit, disc.xyz) / disc.w;
  if (!(rim <= 1.0)) {
    // A disc that is edge on, or smaller than a pixel, still gets that pixel.
    hit = origin - ray * disc.z;
    if (distance(hit, disc.xyz) > 0.75 * colour.w) discard;
    rim = 1.0;
  }
  float height = facing.w + dot(hit - disc.xyz, viewMatrix[2].xyz);
  if (height < slice.x || height > slice.y) discard;

  // Rims bend away a little, so that of two discs in one plane the nearer centre wins.
  vec4 clip = projectionMatrix * vec4(hit + ray * 0.2 * disc.w * (rim * rim - 0.3), 1);
  gl_FragDepth = 0.5 + 0.5 * clip.z / clip.w;
  outColour = vec4(colour.rgb, 1);
  outNormal = vec4(0.5 + 0.5 * facing.xyz, 1);
}
`;

function channelsOf(hex: string): Vector3 {
  const value = parseInt(hex.slice(1), 16);
  return new Vector3(value >> 16, (value >> 8) & 255, value & 255).divideScalar(255);
}

export class Discs {
  private readonly uniforms = {
    screen: { value: new Vector2() },
    slice: { value: new Vector2() },
    heights: { value: new Vector2() },
    seeThrough: { value: true },
    colouring: { value: 0 },
    stopCount: { value: 0 },
    stops: { value: [] as Vector3[] },
  };

  readonly material = new RawShaderMaterial({
    glslVersion: GLSL3,
    vertexShader: VERTEX,
    fragmentShader: FRAGMENT,
    uniforms: this.uniforms,
  });

  constructor(public facts: MapFacts) {}

  set(colouring: Colouring, slice: Range, seeThrough: boolean, screen: Vector2): void {
    const stops = scaleOf(colouring, this.facts)?.stops ?? [];
    this.uniforms.colouring.value = COLOURINGS.indexOf(colouring);
    this.uniforms.stopCount.value = stops.length;
    this.uniforms.stops.value = Array.from({ length: MOST_STOPS }, (_, i) =>
      channelsOf(stops[i] ?? "#000000"),
    );
    this.uniforms.heights.value.fromArray(this.facts.usual.z);
    this.uniforms.slice.value.fromArray(slice);
    this.uniforms.seeThrough.value = seeThrough;
    this.uniforms.screen.value.copy(screen);
  }
}
